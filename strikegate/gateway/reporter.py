"""Sends every answer about an order, to the client and its participant's drop copies.

Each follows the event that it reports: an acceptance, refusal, amendment, fill or end.
"""

from typing import Final

from strikegate.codecs.fix import tags
from strikegate.codecs.fix.message import Fields
from strikegate.gateway import codes
from strikegate.gateway.client_session import ClientSession, ClientSessions
from strikegate.gateway.fields import echo, write_number
from strikegate.gateway.orders import execution_reports as reports
from strikegate.gateway.quotes.quote_reports import EXPIRED, REMOVED, send_quote_status
from strikegate.model import events
from strikegate.model.commands import NewOrder
from strikegate.model.events import CombinationFilled, Filled
from strikegate.model.instructions import Instructions
from strikegate.model.reasons import Reason, Refusal
from strikegate.state.combinations import CombinationOrder, LegOrder
from strikegate.state.completed_orders import CompletedOrder
from strikegate.state.interfaces import EventListener
from strikegate.state.orders import Order
from strikegate.state.state import State

_COPY: Final = "797=Y\x01"  # CopyMsgIndicator


class Reporter(EventListener):
    def __init__(self, state: State, clients: ClientSessions) -> None:
        self._state = state
        self._clients = clients.by_name
        self._last_owner: ClientSession | None = None
        self._leg_reports: dict[int, list[tuple[ClientSession, str]]] = {}
        """By order, those that wait to follow the report of the whole."""

    def on_accepted(self, order: Order) -> None:
        if not self._state.forwards:  # upstream, this waits for the venue's own report
            self.report(order, reports.NEW, order.cl_ord_id, "")

    def on_amended(self, order: Order, orig_cl_ord_id: str) -> None:
        self.report(order, reports.REPLACED, order.cl_ord_id, f"41={orig_cl_ord_id}\x01")

    def on_ended(self, order: Order, cl_ord_id: str, cause: str) -> None:
        status = codes.ENDED_STATUS[order.final_status]
        if order.is_quote:
            self._quote_ended(order, cause)
        elif cl_ord_id:
            self.report(order, status, cl_ord_id, f"41={order.cl_ord_id}\x01")
        else:
            reason = "103=0\x01" if order.final_status == events.REJECTED else ""
            self.report(order, status, order.cl_ord_id, reason + reports.text(cause))

    def on_filled(self, order: Order, fill: Filled) -> None:
        trade_id = fill.trade_id
        price = write_number(fill.price, order.position.series.option_class.places)
        # LastPx, LastQty, Commission, CommType; then SecondaryExecID, LastLiquidityInd
        extra = f"31={price}\x0132={fill.quantity}\x0112={write_number(fill.fee, 0)}\x0113=3\x01"
        if fill.block:
            extra += "58=BLOCK_TRADE: agreed away from the book\x01"
        elif fill.cabinet:
            extra += f"58=CABINET_TRADE: a cabinet trade at {price}\x01"
        from_44 = f"527={trade_id}\x01851={'2' if fill.aggressor else '1'}\x01"
        if fill.block:  # which neither adds liquidity nor removes it
            from_44 = f"527={trade_id}\x01"
        exec_id = reports.fill_exec_id(trade_id, order.is_buy)
        if isinstance(order, LegOrder):
            self._hold_leg_report(order, exec_id, extra, from_44)
        else:
            self.report(order, reports.TRADE, order.cl_ord_id, extra, from_44, exec_id)

    def on_combination_filled(self, order: CombinationOrder, fill: CombinationFilled) -> None:
        """The fees are on the legs' reports only, so that nobody counts them twice."""
        price = write_number(fill.price * order.scale, order.position.series.option_class.places)
        units = reports.units_as_sent(fill.quantity, order.scale, order.cum_qty - fill.quantity)
        extra = f"31={price}\x0132={units}\x01"
        from_44 = f"527={fill.first_leg}\x01851={'2' if fill.aggressor else '1'}\x01"
        exec_id = reports.combination_exec_id(fill.first_leg, order.is_buy)
        self.report(order, reports.TRADE, order.cl_ord_id, extra, from_44, exec_id)
        for recipient, body in self._leg_reports.pop(order.order_id, []):
            header = order.reply_header if recipient.trades else ""
            send_report(recipient, body, header, order.instructions)

    def order_refused(
        self, client: ClientSession, command: NewOrder, fields: Fields, refusal: Refusal
    ) -> None:
        """Reject a new order. `fields` are its message's, of which some are echoed."""
        # FIX has a duplicate's refusal show the first order's status, which has not changed.
        first = None
        if refusal.reason == Reason.DUPLICATE_ORDER:
            first = self._own(client, self._state.find_order(client.source, command.cl_ord_id))
        request, exec_id = {**fields, tags.ACCOUNT: command.account}, str(self._state.event_number)
        for recipient in (client, *client.copies):
            extra = reports.refusal_fields(recipient, refusal)
            if command.legs is not None and first is None:
                extra += "442=3\x01"  # MultiLegReportingType
            if recipient is not client and recipient.from_44:
                extra += _COPY
            body = reports.any_report(recipient, first, request, exec_id, reports.REJECTED, extra)
            header = command.reply_header if recipient is client else ""
            send_report(recipient, body, header, command.instructions)

    def cancel_rejected(
        self,
        client: ClientSession,
        order: Order | CompletedOrder | None,
        ids: tuple[str, str],
        is_amendment: bool,
        refusal: Refusal,
        reply_header: str,
    ) -> None:
        """Send an OrderCancelReject. `ids` are the request's ClOrdID and OrigClOrdID."""
        order = self._own(client, order)
        body = reports.cancel_reject(client, order, ids[0], ids[1], is_amendment, refusal)
        client.send("9", body, reply_header)

    def status(
        self,
        client: ClientSession,
        order: Order | CompletedOrder | None,
        fields: Fields,
        if_unknown: Refusal,
        reply_header: str,
    ) -> None:
        """Answer an OrderStatusRequest, whose fields are `fields`."""
        order = self._own(client, order)
        extra = echo(fields, tags.ORD_STATUS_REQ_ID) if client.from_44 else ""
        if order is None:
            extra += reports.refusal_fields(client, if_unknown)
        echoed = (tags.CL_ORD_ID, tags.SIDE, tags.SYMBOL)
        request = {tag: fields[tag] for tag in echoed if tag in fields}
        body = reports.any_report(
            client, order, request, reports.STATUS_EXEC_ID, reports.STATUS, extra
        )
        send_report(
            client, body, reply_header, order.instructions if isinstance(order, Order) else None
        )

    def report(
        self,
        order: Order,
        exec_type: str,
        cl_ord_id: str,
        extra: str,
        from_44: str = "",
        exec_id: str = "",
    ) -> None:
        """`extra` is further fields for any recipient, and `from_44` those that FIX 4.4 added."""
        owner = self._last_owner  # Reports come in runs for one session.
        if owner is None or owner.source is not order.source:
            owner = self._last_owner = self._clients.get(order.source.name)
            if owner is None:
                return
        exec_id = exec_id or str(self._state.event_number)
        fields = f"{extra}{from_44}" if from_44 and owner.from_44 else extra
        body = reports.order_report(owner, order, exec_id, exec_type, cl_ord_id, fields)
        if order.instructions is None:
            owner.send("8", body, order.reply_header)
        else:
            send_report(owner, body, order.reply_header, order.instructions)
        for copy in owner.copies:
            fields = f"{extra}{from_44}{_COPY}" if copy.from_44 else extra
            body = reports.order_report(copy, order, exec_id, exec_type, cl_ord_id, fields)
            send_report(copy, body, "", order.instructions)

    def _hold_leg_report(self, leg: LegOrder, exec_id: str, extra: str, from_44: str) -> None:
        owner, whole = self._clients.get(leg.source.name), self._state.orders[leg.order_id]
        for recipient in [] if owner is None else [owner, *owner.copies]:
            copied = "" if recipient is owner else _COPY
            fields = f"{extra}{from_44}{copied}" if recipient.from_44 else extra
            body = reports.leg_report(recipient, whole, leg, exec_id, reports.TRADE, fields)
            self._leg_reports.setdefault(leg.order_id, []).append((recipient, body))

    def _own(
        self, client: ClientSession, order: Order | CompletedOrder | None
    ) -> Order | CompletedOrder | None:
        """The order, unless it ended while the session was another participant's."""
        if isinstance(order, CompletedOrder) and order.order_id:
            return None if client.is_stranger_to(self._state, order.account) else order
        return order

    def _quote_ended(self, order: Order, cause: str) -> None:
        """Report a side that was pulled or has expired. A client's own cancel has its answer."""
        owner = self._clients.get(order.source.name)
        expired = order.final_status == events.EXPIRED
        if owner is not None and (cause or expired):
            position = order.position
            about = {
                tags.ACCOUNT: position.account.name,
                tags.SYMBOL: position.series.symbol,
                tags.QUOTE_ID: order.cl_ord_id,
            }
            about[tags.SIDE] = "1" if order.is_buy else "2"
            status = EXPIRED if expired else REMOVED
            trader = "" if order.instructions is None else order.instructions.trader
            header = order.reply_header + owner.addressed_to(trader)
            send_quote_status(owner, about, status, None, cause, header)


def send_report(
    recipient: ClientSession, body: str, reply_header: str, instructions: Instructions | None
) -> None:
    """Send an ExecutionReport, with the order's instructions and ids echoed."""
    if instructions is not None:
        reply_header += recipient.addressed_to(instructions.trader)
        body += reports.echo_instructions(recipient, instructions)
    recipient.send("8", body, reply_header)

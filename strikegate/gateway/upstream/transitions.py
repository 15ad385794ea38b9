"""Applies a venue's answers to routed orders, and reports them to the client."""

import logging
from typing import Literal

from strikegate.codecs.fix import tags
from strikegate.codecs.fix.message import Message
from strikegate.codecs.fix.standard import SECRET_TAGS
from strikegate.codecs.fix.values import clean_text
from strikegate.gateway.orders import execution_reports
from strikegate.gateway.quotes import quote_reports
from strikegate.gateway.upstream import reports
from strikegate.gateway.upstream.forwarder import Forwarder
from strikegate.model.events import CANCELLED, EXPIRED, FILLED, REJECTED, Refused, RefusedSide
from strikegate.model.numbers import ONE, Scaled
from strikegate.model.reasons import Reason, Refusal
from strikegate.routing import events
from strikegate.routing.routed_orders import RoutedOrder

MAX_MESSAGE_LENGTH = 4096

log = logging.getLogger("strikegate.upstream")


class Transitions:
    """The changes of state of a routed order. Call `close_if_done` after each report."""

    def __init__(self, forwarder: Forwarder) -> None:
        self.forwarder = forwarder
        self.state = forwarder.state
        self.recorder = forwarder.recorder
        self.record = forwarder.recorder.record
        self.routed_orders = forwarder.routed_orders
        self.reporter = forwarder.gateway.reporter
        self._clients = forwarder.gateway.clients

    def acknowledge(self, routed: RoutedOrder, venue_order_id: str = "") -> None:
        """Record, once, that the venue has taken the order or quote, and tell the client.

        Any report that shows it will do. An acknowledged quote ends the quotes that it replaces.
        """
        order = routed.order
        if routed.acknowledged:
            return
        if not order.is_quote:
            self.record(events.VenueAnswered(order.order_id, "new", "accepted", venue_order_id))
            self.reporter.report(order, reports.NEW, order.cl_ord_id, "")
            self.forwarder.send_cancel(routed)
            return
        self._answer_quote(routed, None)
        for side in self.routed_orders.quoted(order.position):
            if side.venue_id == routed.venue_id:
                self.record(events.VenueAnswered(side.order.order_id, "new", "accepted"))
            elif side.order.order_id < order.order_id and not side.order.final_status:
                self.recorder.end(side.order, CANCELLED, "", "")
            else:
                continue
            self.close_if_done(side)

    def reject(self, routed: RoutedOrder, refusal: Refusal) -> None:
        """End an order, or both sides of a quote, that the venue has refused or never had."""
        order = routed.order
        self.forwarder.routes[routed.route].rejects += not routed.sent.queued
        if not order.is_quote:
            self.recorder.end(order, CANCELLED if order.cum_qty else REJECTED, "", str(refusal))
            return
        self._answer_quote(routed, refusal)
        for side in self.routed_orders.quoted(order.position):
            if side.venue_id == routed.venue_id:
                self.recorder.end(
                    side.order, REJECTED, "", "" if side.sent.answer else str(refusal)
                )
                self.close_if_done(side)

    def end(self, routed: RoutedOrder, status: str, cause: str) -> None:
        """End the order. If a cancel was wanted, report that as the reason in place of `cause`."""
        order, own, cl_ord_id = routed.order, routed.own_cancel, ""
        if status == CANCELLED and routed.client_cancel is not None:
            cl_ord_id, cause = routed.client_cancel.cl_ord_id, ""
            unsent = routed.sent.queued
            self.record(events.VenueAnswered(order.order_id, "cancel", "accepted", "", unsent))
        elif status == CANCELLED and own is not None:
            status, cause = EXPIRED if own.expired else CANCELLED, own.cause
        self.recorder.end(order, status, cl_ord_id, cause)

    def cancel_unsent(self, routed: RoutedOrder) -> None:
        """Cancel an order or a side of a quote that is still queued.

        It is acknowledged first, since its client awaits a verdict on it as well.
        """
        order = routed.order
        if not routed.acknowledged:
            for side in self.forwarder.cancelled_together(routed):
                if side.venue_id == routed.venue_id:
                    order_id = side.order.order_id
                    self.record(events.VenueAnswered(order_id, "new", "accepted", "", True))
            if order.is_quote:
                self._answer_quote(routed, None)
            else:
                self.reporter.report(order, reports.NEW, order.cl_ord_id, "")
        self.end(routed, CANCELLED, "")

    def accept_amendment(self, routed: RoutedOrder, venue_order_id: str) -> None:
        """Apply the pending amendment, reviving an order that was filled in the meantime."""
        order = routed.order
        amendment = routed.replacing and routed.replacing.amendment
        assert amendment
        was_filled = bool(order.final_status)
        self.record(events.VenueAnswered(order.order_id, "replace", "accepted", venue_order_id))
        if was_filled:
            self.revive(routed, max(1, amendment.quantity - order.cum_qty))
        self.recorder.amend(order, amendment)
        account = order.position.account
        # Cancel now if trading is stopped: the kill switch skipped this order, as it looked filled.
        if was_filled and (self.state.stopped or any(each.is_barred() for each in account.parties)):
            self.forwarder.cancel_unsolicited(routed, "TRADING_STOPPED: the kill switch was pulled")
        self.forwarder.send_cancel(routed)

    def refuse_amendment(self, routed: RoutedOrder, refusal: Refusal) -> None:
        amendment = routed.replacing and routed.replacing.amendment
        assert amendment
        unsent = routed.is_queued()
        self.record(events.VenueAnswered(routed.order.order_id, "replace", "refused", "", unsent))
        side = RefusedSide(routed.order.is_buy, amendment.quantity * ONE, amendment.price)
        self._refuse(routed, "amend", amendment.cl_ord_id, refusal, (side,))
        if not routed.order.final_status:
            self.forwarder.send_cancel(routed)

    def refuse_cancel(self, routed: RoutedOrder, refusal: Refusal) -> None:
        wanted = routed.client_cancel
        self.record(events.VenueAnswered(routed.order.order_id, "cancel", "refused"))
        if wanted is not None:
            self._refuse(routed, "cancel", wanted.cl_ord_id, refusal)

    def restate(self, routed: RoutedOrder, leaves: int | None, price: Scaled | None) -> None:
        """Adopt the venue's LeavesQty and price where they differ from ours, and tell the client.

        An order that had ended is revived, and then cancelled.
        """
        order = routed.order
        if not leaves or (leaves == order.leaves and price in (None, order.price)):
            return
        if order.final_status:
            self.revive(routed, leaves)
            detail = f"the venue is working {leaves} of an order that had ended; it is cancelled"
            self.alert(routed, "revived", detail)
            self.forwarder.cancel_unsolicited(routed, "VENUE_REVIVED: the venue put the order back")
        else:
            quantity = order.cum_qty + leaves
            self.record(events.OrderRestated(order.order_id, quantity, price or order.price))
        # ExecRestatementReason: broker option
        self.reporter.report(order, reports.RESTATED, order.cl_ord_id, "378=4\x01")

    def revive(self, routed: RoutedOrder, leaves: int, status: str = "") -> None:
        """Record OrderRevived, which gives an ended order `leaves` again."""
        order = routed.order
        ids = [order.first_cl_ord_id, order.cl_ord_id]
        for place, cl_ord_id in enumerate(() if order.is_quote else ids):
            # Make the ClOrdID unique if the client has reused it since the day ended.
            other = self.state.find_order(order.source, cl_ord_id)
            if other is not None and other.order_id != order.order_id:
                ids[place] = f"{cl_ord_id}#{order.order_id}"
        self.record(events.OrderRevived(order.order_id, leaves, status, ids[0], ids[1]))

    def ask_status(self, routed: RoutedOrder) -> None:
        """Ask the venue how an order stands. A live one is in doubt until the answer comes."""
        route = self.forwarder.routes[routed.route]
        if routed.order.is_quote:
            return
        if not routed.order.final_status:
            route.doubt(routed.sent.order_id)
        elif not route.refuses_status:
            self.forwarder.request_status(routed)

    def dispute(
        self, routed: RoutedOrder, kind: events.AlertKind, detail: str, message: Message
    ) -> bool:
        """Keep an order in doubt until a status settles it. Alert and return True only at first."""
        route, order_id = self.forwarder.routes[routed.route], routed.sent.order_id
        is_new = order_id not in route.disputed
        if is_new:
            route.disputed.add(order_id)
            self.alert(routed, kind, detail, message)
        if not routed.order.final_status:
            route.in_doubt[order_id] = None
            route.await_answer(order_id, self.forwarder.clock.real_ns)
        return is_new

    def close_if_done(self, routed: RoutedOrder) -> None:
        """Record RoutedOrderClosed if the order has ended, first refusing what is still pending."""
        order, route = routed.order, self.forwarder.routes[routed.route]
        if self.routed_orders.open.get(order.order_id) is not routed:
            return
        if not order.final_status:
            if not routed.pending() and order.order_id not in route.in_doubt:
                route.deadlines.pop(order.order_id, None)
            return
        if order.final_status == FILLED and order.reserved:
            return  # the venue may yet accept the amendment that makes it larger
        if routed.replacing is not None or routed.client_cancel is not None:
            too_late = Refusal(Reason.TOO_LATE, f"the order is already {order.final_status}")
            if routed.replacing is not None:
                self.refuse_amendment(routed, too_late)
            if routed.client_cancel is not None:
                self.refuse_cancel(routed, too_late)
        self.record(events.RoutedOrderClosed(order.order_id))
        route.forget(order.order_id)

    def alert(
        self,
        about: RoutedOrder | str,
        kind: events.AlertKind,
        detail: str,
        message: Message | None = None,
    ) -> None:
        """Record a VenueAlert and log it. `about` is a routed order, or the name of a route."""
        route, order_id = (
            (about, 0) if isinstance(about, str) else (about.route, about.sent.order_id)
        )
        pairs = message.pairs() if message else []
        shown = "|".join(f"{tag}={value}" for tag, value in pairs if tag not in SECRET_TAGS)
        detail, shown = clean_text(detail), clean_text(shown, MAX_MESSAGE_LENGTH)
        self.record(events.VenueAlert(route, kind, detail, order_id, shown))
        log.warning("%s: %s%s", route, f"order {order_id}: " if order_id else "", detail)

    def _refuse(
        self,
        routed: RoutedOrder,
        request: Literal["amend", "cancel"],
        cl_ord_id: str,
        refusal: Refusal,
        sides: tuple[RefusedSide, ...] = (),
    ) -> None:
        order = routed.order
        session, position, orig = order.source.name, order.position, order.cl_ord_id
        about = (session, request, cl_ord_id, position.account.name, position.series.symbol)
        self.recorder.refuse(
            Refused(*about, refusal.reason.value, refusal.detail, orig, sides=sides)
        )
        if client := self._clients.get(session):
            is_amendment = request == "amend"
            body = execution_reports.cancel_reject(
                client, order, cl_ord_id, orig, is_amendment, refusal
            )
            client.send("9", body, order.reply_header)

    def _answer_quote(self, routed: RoutedOrder, refusal: Refusal | None) -> None:
        order, position = routed.order, routed.order.position
        client = self._clients.get(order.source.name)
        if client is not None and routed.sent.answer:
            about = {
                tags.ACCOUNT: position.account.name,
                tags.SYMBOL: position.series.symbol,
                tags.QUOTE_ID: order.cl_ord_id,
            }
            about[tags.QUOTE_REQ_ID] = routed.sent.quote_req_id
            status = quote_reports.REJECTED if refusal else quote_reports.ACCEPTED
            quote_reports.send_quote_status(client, about, status, refusal, "", order.reply_header)

"""OrderMassCancelRequest and OrderMassStatusRequest, over a session's own orders."""

from collections.abc import Iterator
from typing import Final

from strikegate.codecs.fix import errors, tags
from strikegate.codecs.fix.errors import BusinessReject, FieldError
from strikegate.codecs.fix.message import Message
from strikegate.gateway.client_session import ClientSession
from strikegate.gateway.fields import echo, read_name
from strikegate.gateway.instruments import INSTRUMENT_TAGS, read_symbol
from strikegate.gateway.orders import execution_reports as reports
from strikegate.gateway.parties import read_account
from strikegate.gateway.reporter import send_report
from strikegate.gateway.requests import read_kept_reply_header, read_reply_header
from strikegate.gateway.screening import field_refusal
from strikegate.model.commands import Selection
from strikegate.model.reasons import Reason, Refusal
from strikegate.state.live_orders import work_of
from strikegate.state.long_work import SlicedJob
from strikegate.state.orders import Order
from strikegate.state.state import State
from strikegate.state.sweeps import OrderFilter, scope_of
from strikegate.trading.mass_cancel import cancel_all, find_few, selection_refusal
from strikegate.trading.order_manager import OrderManager

MAX_STATUS_REPORTS: Final = 20_000
_TAGS: Final = INSTRUMENT_TAGS | {
    tags.ACCOUNT,
    tags.CL_ORD_ID,
    tags.SIDE,
    tags.UNDERLYING_SYMBOL,
    tags.MASS_CANCEL_REQUEST_TYPE,
    tags.MASS_STATUS_REQ_ID,
    tags.MASS_STATUS_REQ_TYPE,
}
_FOR_SECURITY: Final = "1"
_FOR_UNDERLYING: Final = "2"
_FOR_ALL: Final = "7"
OFFERED_SCOPES: Final = (_FOR_SECURITY, _FOR_UNDERLYING, _FOR_ALL)
_SCOPES: Final = {
    tags.MASS_CANCEL_REQUEST_TYPE: frozenset("1234567"),
    tags.MASS_STATUS_REQ_TYPE: frozenset("12345678"),
}
_LATER_CANCEL_SCOPES: Final = frozenset("89A")
_BUYS: Final = ("1", "3")
_SELLS: Final = ("2", "4", "5", "6")


def mass_cancel(manager: OrderManager, client: ClientSession, message: Message) -> None:
    cl_ord_id = read_name(tags.CL_ORD_ID, message.get(tags.CL_ORD_ID))
    scope, selection = read_selection(
        manager.state, message, tags.MASS_CANCEL_REQUEST_TYPE, client.version
    )
    action_id = f"{cl_ord_id}-{manager.state.event_number}"
    head = f"11={cl_ord_id}\x0137={action_id}\x01530={scope}\x01"
    if client.version >= "5.0SP1":
        head += f"1369={action_id}\x01"
    head += f"60={client.clock.transact_time()}\x01"
    if refusal := _refusal(manager.state, client, message, scope, selection):
        reason = scope if refusal.reason == Reason.UNKNOWN_SERIES else "0"
        if refusal.reason == Reason.UNKNOWN_ACCOUNT and client.from_44:
            reason = "99"
        body = f"{head}531=0\x01532={reason}\x01{reports.text(str(refusal))}"
        client.send("r", body, read_reply_header(message))
        return
    swept, cause = (
        scope_of(selection, client.source.name, False),
        f"MASS_CANCEL: asked for by {cl_ord_id}",
    )
    orders = find_few(manager, swept)
    # TotalAffectedOrders is optional, and is left out where counting would take too long.
    is_whole = selection == Selection() and not manager.state.sweeps.pending
    count = client.source.open_orders if is_whole else None
    count = count if orders is None else len(orders)
    total = "" if count is None else f"533={count}\x01"
    client.send("r", f"{head}531={scope}\x01{total}", read_reply_header(message))
    if orders is None:
        manager.sweep(swept, cause)
    else:
        cancel_all(manager, orders, cause)


def mass_status(manager: OrderManager, client: ClientSession, message: Message) -> None:
    request_id = read_name(tags.MASS_STATUS_REQ_ID, message.get(tags.MASS_STATUS_REQ_ID))
    scope, selection = read_selection(
        manager.state, message, tags.MASS_STATUS_REQ_TYPE, client.version
    )
    if refusal := _refusal(manager.state, client, message, scope, selection):
        raise BusinessReject(errors.OTHER, str(refusal), request_id)
    reply_header = read_kept_reply_header(message)
    client.admit_enquiry(request_id)
    sweeps, source = manager.state.sweeps, client.source
    own = scope_of(selection, source.name, False)
    wanted, runs = OrderFilter(own), manager.runs_of(own, manager.state.last_order_id)
    client.enquiries.spend(0, searched=source.open_orders)

    def answer() -> Iterator[int]:
        orders: list[Order] = []
        for run in runs:
            orders += [o for o in run if wanted.matches(o, o.price) and not sweeps.is_hidden(o)]
            if len(orders) > MAX_STATUS_REPORTS:
                fault = f"more than {MAX_STATUS_REPORTS} orders match; ask by class or series"
                client.reject(message, BusinessReject(errors.OTHER, fault, request_id))
                return
            yield work_of(run)
        client.enquiries.spend(len(orders))
        yield from _send_statuses(client, message, orders, reply_header)

    manager.long_work.start(SlicedJob("mass status", source.name, answer()))


def _send_statuses(
    client: ClientSession, message: Message, orders: list[Order], reply_header: str
) -> Iterator[int]:
    """Report each order as it now stands, which may be as it ended."""
    count = last = ""
    if client.from_44:
        count = f"{echo(message.fields, tags.MASS_STATUS_REQ_ID)}911={len(orders)}\x01"
        last = f"{count}912=Y\x01"
    for order in orders:
        extra = last if order is orders[-1] else count
        body = reports.order_report(
            client, order, reports.STATUS_EXEC_ID, reports.STATUS, order.cl_ord_id, extra
        )
        send_report(client, body, reply_header, order.instructions)
        yield 1
    if not orders:
        extra = last + reports.text("no live order matches")
        body = reports.no_order_report(client, {}, reports.STATUS_EXEC_ID, reports.STATUS, extra)
        client.send("8", body, reply_header)


def read_selection(
    state: State, message: Message, scope_tag: int, version: str
) -> tuple[str, Selection]:
    message.forbid_repeats(_TAGS)
    fields = message.fields
    scope = message.require(scope_tag)
    is_later = (
        scope_tag == tags.MASS_CANCEL_REQUEST_TYPE
        and version >= "5.0SP1"
        and scope in _LATER_CANCEL_SCOPES
    )
    if scope not in _SCOPES[scope_tag] and not is_later:
        raise FieldError(scope_tag, errors.VALUE_INCORRECT)
    selection = Selection(read_account(message, ""))
    if tags.SIDE in fields:
        if fields[tags.SIDE] not in _BUYS + _SELLS:
            raise FieldError(tags.SIDE, errors.VALUE_INCORRECT, "Side is neither a buy nor a sell")
        selection.is_buy = fields[tags.SIDE] in _BUYS
    if scope == _FOR_SECURITY:
        selection.symbol = read_symbol(state, fields)
    elif scope == _FOR_UNDERLYING:
        selection.underlying = read_name(tags.UNDERLYING_SYMBOL, fields.get(tags.UNDERLYING_SYMBOL))
    return scope, selection


def _refusal(
    state: State, client: ClientSession, message: Message, scope: str, selection: Selection
) -> Refusal | None:
    if scope not in OFFERED_SCOPES:
        detail = f"request type {scope} is not offered; 1, 2 and 7 are"
        return Refusal(Reason.UNSUPPORTED_ORDER, detail)
    return selection_refusal(state, client.source.participant, selection) or field_refusal(
        state, message
    )

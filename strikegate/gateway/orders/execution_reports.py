"""Writes ExecutionReport and OrderCancelReject in the recipient's FIX version."""

from typing import Final

from strikegate.codecs.fix import tags
from strikegate.codecs.fix.message import Fields
from strikegate.codecs.fix.values import clean_text, format_timestamp
from strikegate.gateway import codes
from strikegate.gateway.client_session import ClientSession
from strikegate.gateway.fields import echo, write_number
from strikegate.gateway.instructions import write_instructions
from strikegate.gateway.instruments import NO_SYMBOL
from strikegate.gateway.legs import write_legs
from strikegate.gateway.parties import write_parties
from strikegate.model.commands import GOOD_TILL_DATE
from strikegate.model.instructions import Instructions
from strikegate.model.numbers import ONE, Scaled, show_count
from strikegate.model.reasons import Refusal
from strikegate.state.combinations import CombinationOrder
from strikegate.state.completed_orders import CompletedOrder
from strikegate.state.orders import Order

NEW: Final = "0"
REPLACED: Final = "5"
REJECTED: Final = "8"
TRADE: Final = "F"
STATUS: Final = "I"
STATUS_EXEC_ID: Final = "0"

# OrdType, Side and TimeInForce, by time in force, then whether at the market, then whether a buy.
_TERMS: Final = {
    name: [[f"40={kind}\x0154={side}\x0159={code}\x01" for side in "21"] for kind in "21"]
    for name, code in codes.TIME_IN_FORCE_CODES.items()
}


def fill_exec_id(trade_id: int, is_buy: bool) -> str:
    """A fill's ExecID. Any other report's is its event's number, so none ever repeats."""
    return f"{trade_id}B" if is_buy else f"{trade_id}S"


def ord_status(order: Order | CompletedOrder | None) -> str:
    if order is None:
        return REJECTED
    if order.final_status:
        return codes.ENDED_STATUS[order.final_status]
    if isinstance(order, Order) and order.pending:
        return codes.PENDING_STATUS[order.pending]
    return "1" if order.cum_qty else "0"


def _ordered(quantity: int) -> str:
    return f"\x0138={quantity}\x0139="


def _left(leaves: int) -> str:
    return f"\x01151={leaves}\x01"


# Each piece of a report costs as much as its text, so the usual quantities come with their tags.
_READY_MADE: Final = 1001
_ORDERED: Final = [_ordered(quantity) for quantity in range(_READY_MADE)]
_LEFT: Final = [_left(leaves) for leaves in range(_READY_MADE)]


def order_report(
    recipient: ClientSession, order: Order, exec_id: str, exec_type: str, cl_ord_id: str, extra: str
) -> str:
    if isinstance(order, CombinationOrder):
        return _combination_report(recipient, order, exec_id, exec_type, cl_ord_id, extra)
    position, cum_qty = order.position, order.cum_qty
    places = position.series.option_class.places
    status = ord_status(order) if cum_qty or order.final_status or order.pending else NEW
    if order.time_in_force == GOOD_TILL_DATE:
        extra = f"126={format_timestamp(order.expires_ns)}\x01{extra}"
    if recipient.is_42:
        if exec_type == REPLACED and status == NEW:
            status = REPLACED
        exec_type = _exec_type_42(exec_type, status, order.leaves)
    done = (
        f"\x016={_average(order.cum_value, cum_qty, places)}\x0114={show_count(cum_qty)}\x0111="
        if cum_qty
        else "\x016=0\x0114=0\x0111="
    )
    quantity, leaves = order.quantity, order.leaves
    ordered = _ORDERED[quantity] if quantity < _READY_MADE else _ordered(quantity)
    left = _LEFT[leaves] if leaves < _READY_MADE else _left(leaves)
    # Account, AvgPx, CumQty, ClOrdID, ExecID; OrderID, OrderQty, OrdStatus; Price, Symbol;
    # TransactTime, ExecType, LeavesQty
    return (
        f"1={position.account.name}{done}{cl_ord_id}\x0117={exec_id}"
        f"\x0137={order.order_id}{ordered}{status}"
        f"\x0144={write_number(order.price, places)}\x0155={position.series.symbol}"
        f"\x0160={recipient.clock.transact_time()}\x01150={exec_type}{left}"
        f"{_TERMS[order.time_in_force][order.is_market][order.is_buy]}{extra}"
    )


def _combination_report(
    recipient: ClientSession,
    order: CombinationOrder,
    exec_id: str,
    exec_type: str,
    cl_ord_id: str,
    extra: str,
) -> str:
    """It is in the terms in which the order was sent, and not its strategy's."""
    scale, places = order.scale, order.position.series.option_class.places
    status = ord_status(order)
    if order.time_in_force == GOOD_TILL_DATE:
        extra = f"126={format_timestamp(order.expires_ns)}\x01{extra}"
    if recipient.is_42:
        status = REPLACED if exec_type == REPLACED and status == NEW else status
        exec_type = _exec_type_42(exec_type, status, order.leaves)
    else:
        way = abs(scale) if order.is_buy_as_sent() else -abs(scale)
        extra += write_legs([(each.series.symbol, way * ratio) for each, ratio in order.ratios()])
    # The fields of any order's report, and MultiLegReportingType
    return (
        f"1={order.position.account.name}"
        f"\x016={_average(order.cum_value * scale, order.cum_qty, places)}"
        f"\x0114={units_as_sent(order.cum_qty, scale)}\x0111={cl_ord_id}\x0117={exec_id}"
        f"\x0137={order.order_id}\x0138={units_as_sent(order.quantity, scale)}\x0139={status}"
        f"\x0144={write_number(order.price * scale, places)}\x0155={order.sent_symbol}"
        f"\x0160={recipient.clock.transact_time()}\x01150={exec_type}"
        f"\x01151={units_as_sent(order.leaves, scale, order.cum_qty)}\x01"
        f"{_TERMS[order.time_in_force][False][order.is_buy_as_sent()]}442=3\x01{extra}"
    )


def leg_report(
    recipient: ClientSession, whole: Order, leg: Order, exec_id: str, exec_type: str, extra: str
) -> str:
    """Report a trade of one leg. Its side, quantities and average price are the leg's own."""
    series = leg.position.series
    status = "1" if leg.leaves and leg.cum_qty else NEW if leg.leaves else "2"
    if recipient.is_42:
        exec_type = _exec_type_42(exec_type, status, leg.leaves)
    return (
        f"1={leg.position.account.name}"
        f"\x016={_average(leg.cum_value, leg.cum_qty, series.option_class.places)}"
        f"\x0114={leg.cum_qty}\x0111={whole.cl_ord_id}\x0117={exec_id}\x0137={whole.order_id}"
        f"\x0138={leg.quantity}\x0139={status}\x0154={'1' if leg.is_buy else '2'}"
        f"\x0155={series.symbol}\x0160={recipient.clock.transact_time()}\x01150={exec_type}"
        f"\x01151={leg.leaves}\x01442=2\x01{extra}"
    )


def units_as_sent(units: int, scale: int, after: int = 0) -> str:
    """A strategy's units, as a quantity of legs that were sent at `scale` times its own.

    A third has no exact decimal. Counting the units `after` those that have traded makes the
    LastQtys add up to CumQty, and that and LeavesQty to OrderQty.
    """
    return write_number((after + units) * ONE // abs(scale) - after * ONE // abs(scale), 0)


def combination_exec_id(first_leg: int, is_buy: bool) -> str:
    return f"{first_leg}MB" if is_buy else f"{first_leg}MS"


def completed_order_report(
    recipient: ClientSession,
    order: CompletedOrder,
    exec_id: str,
    exec_type: str,
    cl_ord_id: str,
    extra: str,
) -> str:
    status = ord_status(order)
    if recipient.is_42:
        exec_type = _exec_type_42(exec_type, status, 0)
    scale = order.scale or 1
    if order.scale:
        extra = f"442=3\x01{extra}"  # MultiLegReportingType
    if order.order_id:
        price = write_number(order.price * scale, 0)
        extra = f"38={units_as_sent(order.quantity, scale)}\x0144={price}\x01{extra}"
    # Account, AvgPx, ClOrdID, CumQty, ExecID, OrderID, OrdStatus, Side, Symbol, TransactTime,
    # ExecType, LeavesQty
    return (
        f"1={order.account}\x016={_average(order.cum_value * scale, order.cum_qty, 0)}"
        f"\x0111={cl_ord_id}\x0114={units_as_sent(order.cum_qty, scale)}\x0117={exec_id}"
        f"\x0137={order.order_id or 'NONE'}\x0139={status}"
        f"\x0154={'1' if order.is_buy == (scale > 0) else '2'}\x0155={order.symbol}"
        f"\x0160={recipient.clock.transact_time()}\x01150={exec_type}\x01151=0\x01{extra}"
    )


def no_order_report(
    recipient: ClientSession, request: Fields, exec_id: str, exec_type: str, extra: str
) -> str:
    """Report an order that was refused or is not known, echoing the well-formed `request`."""
    if recipient.is_42:
        exec_type = _exec_type_42(exec_type, REJECTED, 0)
    side = codes.echoed_side(request.get(tags.SIDE, ""), recipient.version)
    return (
        f"{echo(request, tags.ACCOUNT, tags.CL_ORD_ID, tags.ORDER_QTY, tags.PRICE)}"
        f"6=0\x0114=0\x0117={exec_id}\x0137=NONE\x0139=8\x01"
        f"54={side}\x0155={request.get(tags.SYMBOL) or NO_SYMBOL}\x01"
        f"60={recipient.clock.transact_time()}\x01"
        f"150={exec_type}\x01151=0\x01{extra}"
    )


def any_report(
    recipient: ClientSession,
    order: Order | CompletedOrder | None,
    request: Fields,
    exec_id: str,
    exec_type: str,
    extra: str,
) -> str:
    if order is None:
        return no_order_report(recipient, request, exec_id, exec_type, extra)
    if isinstance(order, CompletedOrder):
        return completed_order_report(
            recipient, order, exec_id, exec_type, request[tags.CL_ORD_ID], extra
        )
    return order_report(
        recipient, order, exec_id, exec_type, request.get(tags.CL_ORD_ID, order.cl_ord_id), extra
    )


def echo_instructions(recipient: ClientSession, instructions: Instructions) -> str:
    parties = write_parties(instructions.parties, recipient.version, recipient.trades)
    return write_instructions(instructions) + parties


def refusal_fields(recipient: ClientSession, refusal: Refusal) -> str:
    return f"103={codes.ord_rej_reason(refusal.reason, recipient.version)}\x01{text(str(refusal))}"


def cancel_reject(
    recipient: ClientSession,
    order: Order | CompletedOrder | None,
    cl_ord_id: str,
    orig_cl_ord_id: str,
    is_amendment: bool,
    refusal: Refusal,
) -> str:
    orig_cl_ord_id = orig_cl_ord_id or (order.cl_ord_id if isinstance(order, Order) else "NONE")
    # ClOrdID, OrderID, OrdStatus, OrigClOrdID, TransactTime, CxlRejReason, CxlRejResponseTo
    return (
        f"11={cl_ord_id}\x0137={(order.order_id if order else 0) or 'NONE'}\x01"
        f"39={ord_status(order)}\x0141={orig_cl_ord_id}\x0160={recipient.clock.transact_time()}\x01"
        f"102={codes.cxl_rej_reason(refusal.reason, recipient.version)}\x01"
        f"434={'2' if is_amendment else '1'}\x01{text(str(refusal))}"
    )


def text(words: str) -> str:
    return f"58={clean_text(words)}\x01" if words else ""


def _average(cum_value: Scaled, cum_qty: int, places: int) -> str:
    return write_number((cum_value + cum_qty // 2) // cum_qty, places) if cum_qty else "0"


def _exec_type_42(exec_type: str, status: str, leaves: int) -> str:
    """ExecType and ExecTransType(20) for FIX 4.2, which has no Trade or Order Status type."""
    if exec_type == STATUS:
        return f"{status}\x0120=3"
    if exec_type == TRADE:
        return "1\x0120=0" if leaves else "2\x0120=0"
    return f"{exec_type}\x0120=0"

"""Applies the events of an order's life."""

from strikegate.market.commands import DAY
from strikegate.market.events import (
    CANCELLED,
    FILLED,
    Filled,
    OrderAccepted,
    OrderAmended,
    OrderEnded,
    OrderKept,
    QuoteAccepted,
    Refused,
)
from strikegate.market.reasons import Reason
from strikegate.state.history import MAX_REQUESTS
from strikegate.state.orders import Order
from strikegate.state.positions import Position
from strikegate.state.state import State


def acceptance(order: Order) -> OrderAccepted:
    """The event from which `_order` builds this order again."""
    position = order.position
    return OrderAccepted(
        order.order_id,
        order.origin.name,
        order.first_cl_ord_id,
        position.account.name,
        position.series.symbol,
        order.is_buy,
        order.quantity,
        order.price,
        order.time_in_force,
        order.expires_ns,
        order.is_market,
        order.route,
    )


def apply_accepted(state: State, event: OrderAccepted) -> None:
    open_order(state, _order(state, event))


def kept_order(state: State, event: OrderKept) -> Order:
    order = _order(state, event.order)
    order.cl_ord_id = event.cl_ord_id
    order.filled = event.filled
    order.leaves -= event.filled
    order.notional = event.notional
    order.is_quote = event.is_quote
    order.meets_obligation = event.meets_obligation
    return order


def apply_kept(state: State, event: OrderKept) -> None:
    order = kept_order(state, event)
    open_order(state, order)
    if not order.is_quote:
        order.origin.orders[order.cl_ord_id] = order


def apply_quote(state: State, event: QuoteAccepted) -> Position:
    position = state.position(state.accounts[event.account], state.series[event.symbol])
    for replaced in (position.bid, position.ask):
        if replaced is not None:
            close_order(state, replaced, CANCELLED)
    origin = state.origin(event.session)
    for side in event.sides:
        order = Order(
            side.order_id,
            origin,
            event.quote_id,
            position,
            side.is_buy,
            side.quantity,
            side.price,
            DAY,
            event.expires_ns,
        )
        order.is_quote = True
        order.route = event.route
        order.meets_obligation = event.meets_obligation
        open_order(state, order)
    return position


def apply_amended(state: State, event: OrderAmended) -> None:
    order = state.orders[event.order_id]
    origin, position = order.origin, order.position
    if event.cl_ord_id != order.cl_ord_id:
        if order.cl_ord_id != order.first_cl_ord_id:
            del origin.orders[order.cl_ord_id]
        order.cl_ord_id = event.cl_ord_id
        origin.orders[order.cl_ord_id] = order
        state.history.add_alias(origin.name, order.cl_ord_id, order.first_cl_ord_id)
    state.expiries.remove(order)
    order.time_in_force = event.time_in_force
    order.expires_ns = event.expires_ns
    state.expiries.add(order)
    state.wake_at(order.expires_ns)
    quantity = max(event.quantity, order.filled)
    if event.price == order.price and quantity <= order.quantity:
        _shrink(order, order.quantity - quantity)
    else:
        order.side().remove(order)
        order.price = event.price
        order.leaves = quantity - order.filled
        order.side().add(order)
    order.quantity = quantity
    if order.leaves:
        order.reserve(order.leaves, position.unit_cost(order.is_buy, order.price))
    else:
        close_order(state, order, FILLED)


def apply_ended(state: State, event: OrderEnded) -> None:
    end_order(state, state.orders[event.order_id], event.status, event.cl_ord_id)


def end_order(state: State, order: Order, status: str, cl_ord_id: str) -> None:
    close_order(state, order, status)
    if cl_ord_id:
        state.history.add_alias(order.origin.name, cl_ord_id, order.first_cl_ord_id)


def apply_filled(state: State, event: Filled) -> None:
    fill_order(state, state.orders[event.order_id], event)


def fill_order(state: State, order: Order, event: Filled) -> None:
    position, quantity, price = order.position, event.quantity, event.price
    if order.is_buy:
        position.quantity += quantity
        position.funds.cash -= event.premium + event.fee
    else:
        position.quantity -= quantity
        position.funds.cash += event.premium - event.fee
    order.filled += quantity
    order.notional += price * quantity
    _shrink(order, quantity)
    if order.leaves:
        order.reserve(order.reserved - quantity, order.unit_cost)
    else:
        close_order(state, order, order.ended or FILLED)  # a late fill leaves it cancelled
    trade_id = event.trade_id
    if trade_id > state.last_trade_id:
        state.last_trade_id = trade_id
    series = position.series
    if price != series.price:
        series.price = price
        state.clearer.series_repriced(series)
    state.clearer.filled(order, event)


def apply_refused(state: State, event: Refused) -> None:
    """A refused request uses up its ClOrdID, unless it was only sent too fast."""
    history, request_id = state.history, event.request_id
    if (
        event.shadow
        or event.request == "quote"
        or event.reason == Reason.RATE_LIMIT
        or history.count >= MAX_REQUESTS
        or state.is_duplicate(state.origin(event.session), request_id)
    ):
        return
    if event.request == "order":
        is_buy = bool(event.is_buy)
        history.add_refused(event.session, request_id, event.account, event.symbol, is_buy)
    else:
        first = history.first_id(event.session, event.orig_cl_ord_id)
        history.add_alias(event.session, request_id, first)


def open_order(state: State, order: Order) -> None:
    position = order.position
    state.orders[order.order_id] = order
    if order.order_id > state.last_order_id:
        state.last_order_id = order.order_id
    if order.is_quote:
        order.origin.quotes[order.order_id] = order
        if order.is_buy:
            position.bid = order
        else:
            position.ask = order
    else:
        order.origin.orders[order.first_cl_ord_id] = order
        position.account.open_orders += 1
        position.account.participant.open_orders += 1
    order.side().add(order)
    state.expiries.add(order)
    state.wake_at(order.expires_ns)
    order.reserve(order.leaves, position.unit_cost(order.is_buy, order.price))


def close_order(state: State, order: Order, status: str) -> None:
    position, origin = order.position, order.origin
    del state.orders[order.order_id]
    order.side().remove(order)
    state.expiries.remove(order)
    order.reserve(0, 0)
    order.leaves = 0
    order.ended = status
    order.pending = ""
    if order.is_quote:
        del origin.quotes[order.order_id]
        if position.bid is order:
            position.bid = None
        elif position.ask is order:
            position.ask = None
        return
    del origin.orders[order.first_cl_ord_id]
    if order.cl_ord_id != order.first_cl_ord_id:
        del origin.orders[order.cl_ord_id]
        # The alias is gone if the order has outlived the day on which it was amended.
        if not state.history.has(origin.name, order.cl_ord_id):
            state.history.add_alias(origin.name, order.cl_ord_id, order.first_cl_ord_id)
    position.account.open_orders -= 1
    position.account.participant.open_orders -= 1
    state.history.add_order(order)


def _order(state: State, event: OrderAccepted) -> Order:
    order = Order(
        event.order_id,
        state.origin(event.session),
        event.cl_ord_id,
        state.position(state.accounts[event.account], state.series[event.symbol]),
        event.is_buy,
        event.quantity,
        event.price,
        event.time_in_force,
        event.expires_ns,
    )
    order.is_market = event.is_market
    order.route = event.route
    return order


def _shrink(order: Order, quantity: int) -> None:
    assert order.level is not None and quantity <= order.leaves
    order.leaves -= quantity
    order.level.quantity -= quantity

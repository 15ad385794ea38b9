"""Applies the events of an order's life."""

from strikegate.model.commands import DAY
from strikegate.model.events import (
    CANCELLED,
    FILLED,
    CombinationBusted,
    CombinationFilled,
    Filled,
    OrderAccepted,
    OrderAmended,
    OrderEnded,
    OrderKept,
    QuoteAccepted,
    Refused,
    StrategyDefined,
)
from strikegate.model.numbers import Scaled
from strikegate.model.reasons import Reason
from strikegate.state.combinations import CombinationOrder, LegOrder, part_in
from strikegate.state.completed_orders import MAX_REQUESTS
from strikegate.state.fill_windows import TRADED_BIT
from strikegate.state.orders import MOST_IN_ONE_TABLE, Order
from strikegate.state.positions import Position
from strikegate.state.state import State
from strikegate.state.strategies import Strategy


def acceptance(order: Order) -> OrderAccepted:
    """The event from which `_order` builds this order again."""
    event = OrderAccepted(
        order.order_id,
        order.source.name,
        order.first_cl_ord_id,
        order.position.account.name,
        order.symbol(),
        order.is_buy,
        order.quantity,
        order.price,
        order.time_in_force,
        order.expires_ns,
        order.is_market,
        order.reply_header,
        order.instructions,
    )
    if isinstance(order, CombinationOrder):
        event.combination = order.terms()
    return event


def apply_strategy(state: State, event: StrategyDefined) -> None:
    strategy = state.strategies.by_symbol.get(event.symbol)
    if strategy is None:
        if any(symbol not in state.series for symbol, _ in event.legs):
            return  # a reload has taken a leg away
        ratios = [(state.series[symbol], ratio) for symbol, ratio in event.legs]
        strategy = Strategy(event.symbol, ratios, event.participant)
        state.strategies.add(strategy)
    strategy.is_requested = event.is_requested


def apply_accepted(state: State, event: OrderAccepted) -> None:
    open_order(state, _order(state, event))


def kept_order(state: State, event: OrderKept) -> Order:
    order = _order(state, event.order)
    order.cl_ord_id = event.cl_ord_id
    order.cum_qty = event.cum_qty
    order.leaves -= event.cum_qty
    order.cum_value = event.cum_value
    order.is_quote = event.is_quote
    order.meets_obligation = event.meets_obligation
    return order


def apply_kept(state: State, event: OrderKept) -> None:
    order = kept_order(state, event)
    open_order(state, order)
    if not order.is_quote:
        order.source.orders[order.cl_ord_id] = order


def apply_quote(state: State, event: QuoteAccepted) -> Position:
    position = state.position(state.accounts[event.account], state.series[event.symbol])
    if position.bid is not None:
        close_order(state, position.bid, CANCELLED)
    if position.ask is not None:
        close_order(state, position.ask, CANCELLED)
    source = state.source(event.session)
    for side in event.sides:
        order = Order(
            side.order_id,
            source,
            event.quote_id,
            position,
            side.is_buy,
            side.quantity,
            side.price,
            DAY,
            event.expires_ns,
        )
        order.is_quote = True
        order.reply_header = event.reply_header
        order.instruct(event.instructions)
        order.meets_obligation = event.meets_obligation
        open_order(state, order)
    bid, ask = position.bid, position.ask
    if bid is not None and ask is not None and event.meets_obligation and _is_bound(position):
        state.marks.on_quote(position.series, bid.price, ask.price)
    return position


def _is_bound(position: Position) -> bool:
    """Whether a spread binds the maker. If none does, its quote's middle could be anywhere."""
    option_class = position.series.option_class
    if option_class.market.spreads is not None:
        return True
    appointment = position.account.participant.appointment(option_class)
    return appointment is not None and not (
        appointment.max_spread is None and appointment.max_spread_percent is None
    )


def apply_amended(state: State, event: OrderAmended) -> None:
    order = state.orders[event.order_id]
    source = order.source
    if event.cl_ord_id != order.cl_ord_id:
        if order.cl_ord_id != order.first_cl_ord_id:
            del source.orders[order.cl_ord_id]
        order.cl_ord_id = event.cl_ord_id
        source.orders[order.cl_ord_id] = order
        state.completed_orders.add_alias(source.name, order.cl_ord_id, order.first_cl_ord_id)
    order.instruct(event.instructions)
    state.expiry_queue.remove(order)
    order.time_in_force = event.time_in_force
    order.expires_ns = event.expires_ns
    state.expiry_queue.add(order)
    state.wake_at(order.expires_ns)
    quantity = max(event.quantity, order.cum_qty)
    if event.price == order.price and quantity <= order.quantity:
        _shrink(order, order.quantity - quantity)
    else:
        order.side().remove(order)
        order.price = event.price
        order.leaves = quantity - order.cum_qty
        order.side().add(order)
    order.quantity = quantity
    if isinstance(order, CombinationOrder):
        state.strategies.unchecked[order.strategy] = None
        for symbol, price in event.leg_prices:
            order.leg(symbol).price = price
    if order.leaves:
        order.reserve(order.leaves, order.cost_at(order.price))
    else:
        close_order(state, order, FILLED)


def apply_ended(state: State, event: OrderEnded) -> None:
    end_order(state, state.orders[event.order_id], event.status, event.cl_ord_id)


def end_order(state: State, order: Order, status: str, cl_ord_id: str) -> None:
    close_order(state, order, status)
    if cl_ord_id:
        state.completed_orders.add_alias(order.source.name, cl_ord_id, order.first_cl_ord_id)


def apply_filled(state: State, event: Filled) -> None:
    order = state.orders[event.order_id]
    fill_order(state, part_in(order, state.series[event.leg]) if event.leg else order, event)


def apply_combination_filled(state: State, event: CombinationFilled) -> None:
    _count_fill(state, state.orders[event.order_id], event.price, event.quantity)


def apply_combination_busted(state: State, event: CombinationBusted) -> None:
    """OrderQty falls with CumQty, so that the busted units do not return to the book."""
    quantity, order = event.quantity, state.orders.get(event.order_id)
    if order is None:
        state.completed_orders.reverse_fill(
            event.session, event.first_cl_ord_id, event.order_id, quantity, event.price
        )
    else:
        order.quantity -= quantity
        order.cum_qty -= quantity
        order.cum_value -= event.price * quantity


def fill_order(state: State, order: Order, event: Filled) -> None:
    position, quantity, price = order.position, event.quantity, event.price
    if position.is_omnibus:
        position.offset += event.offset
    if order.is_buy:
        position.quantity += quantity
        position.funds.cash -= event.premium + event.fee
    else:
        position.quantity -= quantity
        position.funds.cash += event.premium - event.fee
    if position.unpaid is not None:
        bought = quantity if order.is_buy else -quantity
        position.unpaid.premium += bought * position.series.premium(price)
    _count_fill(state, order, price, quantity)
    series, trade_id = position.series, event.trade_id
    is_first_side = trade_id > state.last_trade_id
    if is_first_side:
        state.last_trade_id = trade_id
    if not (event.block or event.first_leg):
        if is_first_side:
            state.marks.on_trade(series, price)
        series.price = price
        if state.marks_at_last_trade:
            state.clearing.series_repriced(series, price)
    state.clearing.on_filled(order, event)
    account = position.account
    if account.tally is not None:
        account.tally.filled(order, event)
    if (account.limits.in_force | account.participant.limits.in_force) & TRADED_BIT:
        state.fill_windows.count(state, position, quantity)


def _count_fill(state: State, order: Order, price: Scaled, quantity: int) -> None:
    order.cum_qty += quantity
    order.cum_value += price * quantity
    if isinstance(order, LegOrder):
        order.leaves = max(0, order.leaves - quantity)
        order.reserve(order.leaves, 0)
        return
    _shrink(order, quantity)
    if order.leaves:
        order.reserve(order.reserved - quantity, order.unit_cost)
    else:
        close_order(state, order, order.final_status or FILLED)  # a late fill leaves it cancelled


def apply_refused(state: State, event: Refused) -> None:
    """Mark a refused request's ClOrdID as used, unless it was only sent too fast."""
    completed, request_id = state.completed_orders, event.request_id
    if (
        event.shadow
        or event.request in ("quote", "block")
        or event.reason == Reason.RATE_LIMIT
        or completed.count >= MAX_REQUESTS
        or state.is_duplicate(state.source(event.session), request_id)
    ):
        return
    if event.request == "order":
        is_buy = bool(event.is_buy)
        completed.add_refused(event.session, request_id, event.account, event.symbol, is_buy)
    else:
        first = completed.first_id(event.session, event.orig_cl_ord_id)
        completed.add_alias(event.session, request_id, first)


def open_order(state: State, order: Order) -> None:
    position = order.position
    state.orders.add(order)
    if order.order_id > state.last_order_id:
        state.last_order_id = order.order_id
    if order.is_quote:
        order.source.quotes[order.order_id] = order
        position.account.quote_sides += 1
        position.account.participant.quote_sides += 1
        if order.is_buy:
            position.bid = order
        else:
            position.ask = order
    else:
        source = order.source
        source.orders[order.first_cl_ord_id] = order
        source.open_orders += 1
        if source.open_orders == MOST_IN_ONE_TABLE:
            source.split()
        position.account.open_orders += 1
        position.account.participant.open_orders += 1
    order.side().add(order)
    state.expiry_queue.add(order)
    if order.expires_ns < state.due_ns:
        state.wake_at(order.expires_ns)
    order.reserve(order.leaves, order.cost_at(order.price))


def close_order(state: State, order: Order, status: str) -> None:
    position, source = order.position, order.source
    state.orders.remove(order)
    order.side().remove(order)
    state.expiry_queue.remove(order)
    order.reserve(0, 0)
    order.leaves = 0
    order.final_status = status
    order.pending = ""
    if order.is_quote:
        del source.quotes[order.order_id]
        position.account.quote_sides -= 1
        position.account.participant.quote_sides -= 1
        if position.bid is order:
            position.bid = None
        elif position.ask is order:
            position.ask = None
        return
    del source.orders[order.first_cl_ord_id]
    if order.cl_ord_id != order.first_cl_ord_id:
        del source.orders[order.cl_ord_id]
        # The alias is gone if the order has outlived the day on which it was amended.
        if not state.completed_orders.has(source.name, order.cl_ord_id):
            state.completed_orders.add_alias(source.name, order.cl_ord_id, order.first_cl_ord_id)
    source.open_orders -= 1
    position.account.open_orders -= 1
    position.account.participant.open_orders -= 1
    state.completed_orders.add_order(order)


def _order(state: State, event: OrderAccepted) -> Order:
    source, account, terms = (
        state.source(event.session),
        state.accounts[event.account],
        event.combination,
    )
    if terms is None:
        order = Order(
            event.order_id,
            source,
            event.cl_ord_id,
            state.position(account, state.series[event.symbol]),
            event.is_buy,
            event.quantity,
            event.price,
            event.time_in_force,
            event.expires_ns,
        )
    else:
        strategy = state.strategies.by_symbol[event.symbol]
        positions = [state.position(account, state.series[leg.symbol]) for leg in terms.legs]
        order = CombinationOrder(event, terms, source, strategy, positions)
        state.strategies.unchecked[strategy] = None
    order.is_market = event.is_market
    order.reply_header = event.reply_header
    order.instruct(event.instructions)
    return order


def _shrink(order: Order, quantity: int) -> None:
    assert order.level is not None and quantity <= order.leaves
    order.leaves -= quantity
    order.level.quantity -= quantity

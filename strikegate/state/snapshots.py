"""The state as a list of events that rebuilds it from nothing."""

from collections.abc import Iterator

from strikegate.model import events
from strikegate.model.events import Event
from strikegate.model.history import History, in_full
from strikegate.model.reference import Prices
from strikegate.state.apply.holdings import holdings_of
from strikegate.state.apply.orders import acceptance
from strikegate.state.apply.prices import series_prices, underlying_prices
from strikegate.state.apply.reference import tables_in_force
from strikegate.state.apply.waiting import waiting_events
from strikegate.state.orders import Order
from strikegate.state.state import State


def snapshot_events(state: State) -> Iterator[Event]:
    return in_full(snapshot_contents(state))


def snapshot_contents(state: State) -> Iterator[Event | History[Event]]:
    """The events, with a `History` in the place of those that will never change."""
    yield events.ClockSet(state.now_ns)
    if len(state.later_rows):
        yield events.ReferenceLoaded(tables_in_force(state))
        yield events.RowsLeft(state.reference, state.later_rows)
    else:
        yield events.ReferenceLoaded(state.reference)
    yield events.SeriesDelisted(tuple(sorted(state.delisted)))
    yield events.SeriesListed(
        tuple(state.added_series.values()), tuple(state.added_classes.values())
    )
    if held := state.held_futures:
        yield events.FuturesKept(tuple([held[root] for root in sorted(held)]))
    yield from _live_state_events(state)
    yield from [sweep.started for sweep in state.sweeps.pending.values()]
    yield from waiting_events(state)
    yield from state.completed_orders.dump()
    for component in state.components:
        yield from component.snapshot_events()
    yield events.CountersKept(state.event_number, state.last_order_id, state.last_trade_id)


def _live_state_events(state: State) -> Iterator[Event]:
    for market in state.markets.values():
        yield events.MarketChanged(market.name, market.is_open, market.trading_day)
    for code in sorted(state.underlyings):
        prices = underlying_prices(state.underlyings[code])
        if prices != Prices(code):
            yield events.PricesKept(prices, False, state.underlyings[code].priced_ns, True)
    listed = [state.series[symbol] for symbol in sorted(state.series)]
    for series in listed:
        yield events.PricesKept(series_prices(series), True, series.priced_ns, True)
    yield from state.controls.values()
    for account in state.accounts.values():
        if holdings := holdings_of(account):
            yield events.HoldingsKept(tuple(holdings))
        for symbol in sorted(account.positions):
            unpaid = account.positions[symbol].unpaid
            if unpaid is not None and not unpaid.is_settled():
                yield events.UnpaidPremiumKept(
                    account.name, symbol, unpaid.premium, unpaid.unpriced
                )
    for series in listed:
        for order in series.book.orders():
            yield order_kept(order)
    for strategy in state.strategies.by_symbol.values():
        yield strategy.definition()
        for order in strategy.book.orders():
            yield order_kept(order)


def order_kept(order: Order) -> events.OrderKept:
    return events.OrderKept(
        acceptance(order),
        order.cl_ord_id,
        order.cum_qty,
        order.cum_value,
        order.is_quote,
        order.meets_obligation,
    )

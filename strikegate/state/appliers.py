"""Which function applies each of the core's events."""

from collections.abc import Callable
from functools import partial
from typing import Any

from strikegate.market import events
from strikegate.state import holdings, order_events, price_events, reference_events
from strikegate.state.control_events import CONTROLS, apply_control
from strikegate.state.seams import Appliers
from strikegate.state.state import State


def core_appliers(state: State) -> Appliers:
    functions: dict[type[events.Event], Callable[[State, Any], object]] = {
        events.ClockSet: _set_clock,
        events.OperatorActed: _leave_unchanged,
        events.SeriesListed: reference_events.apply_listed,
        events.SeriesDelisted: reference_events.apply_delisted,
        events.HoldingsAdded: holdings.apply_holdings,
        events.PricesSet: price_events.apply_prices,
        events.MarketChanged: _change_market,
        events.OrderAccepted: order_events.apply_accepted,
        events.OrderAmended: order_events.apply_amended,
        events.OrderEnded: order_events.apply_ended,
        events.QuoteAccepted: order_events.apply_quote,
        events.Filled: order_events.apply_filled,
        events.Refused: order_events.apply_refused,
        events.RequestsForgotten: _forget_requests,
        events.CountersKept: _keep_counters,
        events.PricesKept: price_events.apply_prices_kept,
        events.OrderKept: order_events.apply_kept,
        events.RequestsKept: _keep_requests,
        events.HoldingsKept: _keep_holdings,
        **dict.fromkeys(CONTROLS, apply_control),
    }
    return {kind: partial(function, state) for kind, function in functions.items()}


def _set_clock(state: State, event: events.ClockSet) -> None:
    state.now_ns = event.now_ns


def _leave_unchanged(state: State, event: events.Event) -> None:
    pass


def _change_market(state: State, event: events.MarketChanged) -> None:
    market = state.markets.get(event.rulebook)
    if market is None:
        return
    market.is_open = event.is_open
    market.trading_day = event.trading_day
    if event.is_open:
        state.history.open_day(event.trading_day)
    for series in state.series.values():
        if series.option_class.market is market:
            # Time has passed for a modelled delta, and a flat position need not be kept.
            series.update_delta(state.now_ns)
            for position in [each for each in series.positions.values() if each.is_empty()]:
                position.detach()


def _forget_requests(state: State, event: events.RequestsForgotten) -> None:
    state.history.forget(event.day)


def _keep_counters(state: State, event: events.CountersKept) -> None:
    state.event_number = event.event_number
    state.last_order_id = event.last_order_id
    state.last_trade_id = event.last_trade_id


def _keep_requests(state: State, event: events.RequestsKept) -> None:
    state.history.load(event)


def _keep_holdings(state: State, event: events.HoldingsKept) -> None:
    for holding in event.holdings:
        holdings.add_holding(state, holding)

"""Which function applies each of the core's events."""

from collections.abc import Callable
from functools import partial
from typing import Any

from strikegate.model import events
from strikegate.state.apply import holdings, listings, orders, prices, reference, waiting
from strikegate.state.apply.controls import (
    CONTROLS,
    apply_control,
    apply_unblocked,
    apply_withdrawn,
)
from strikegate.state.interfaces import Appliers
from strikegate.state.state import State


def core_appliers(state: State) -> Appliers:
    functions: dict[type[events.Event], Callable[[State, Any], object]] = {
        events.ClockSet: _set_clock,
        events.OperatorActed: _leave_unchanged,
        events.ReferenceLoaded: reference.apply_reference,
        events.TablesReloaded: reference.apply_reloaded,
        events.RowsTaken: reference.apply_rows_taken,
        events.RowsLeft: reference.apply_rows_left,
        events.SeriesListed: reference.apply_listed,
        events.ExpiriesMoved: _move_expiries,
        events.SeriesDelisted: listings.apply_delisted,
        events.HoldingsAdded: holdings.apply_holdings,
        events.PricesSet: prices.apply_prices,
        events.MarketChanged: _change_market,
        events.OrderAccepted: orders.apply_accepted,
        events.OrderAmended: orders.apply_amended,
        events.OrderEnded: orders.apply_ended,
        events.SweepStarted: _start_sweep,
        events.SweepEnded: _end_sweep,
        events.MatchPostponed: waiting.apply_postponed,
        events.MatchResumed: waiting.apply_resumed,
        events.QuoteAccepted: orders.apply_quote,
        events.Filled: orders.apply_filled,
        events.StrategyDefined: orders.apply_strategy,
        events.CombinationFilled: orders.apply_combination_filled,
        events.CombinationBusted: orders.apply_combination_busted,
        events.Refused: orders.apply_refused,
        events.RequestsForgotten: _forget_requests,
        events.CountersKept: _keep_counters,
        events.PricesKept: prices.apply_prices_kept,
        events.OrderKept: orders.apply_kept,
        events.RequestsKept: _keep_requests,
        events.FuturesKept: reference.apply_futures_kept,
        events.UnpaidPremiumKept: holdings.apply_unpaid_kept,
        events.HoldingsKept: _keep_holdings,
        events.LimitWithdrawn: apply_withdrawn,
        events.Unblocked: apply_unblocked,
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
    if event.trading_day != market.trading_day:
        state.strategies.remove_idle(market.name)
    market.is_open = event.is_open
    market.trading_day = event.trading_day
    if event.is_open:
        state.completed_orders.open_day(event.trading_day)
    state.changed_markets.add(market)


def _start_sweep(state: State, event: events.SweepStarted) -> None:
    state.sweeps.start(event)


def _end_sweep(state: State, event: events.SweepEnded) -> None:
    state.sweeps.end(event.number)


def _move_expiries(state: State, event: events.ExpiriesMoved) -> None:
    state.added_series.update({series.symbol: series for series in event.series})


def _forget_requests(state: State, event: events.RequestsForgotten) -> None:
    state.completed_orders.forget(event.day)


def _keep_counters(state: State, event: events.CountersKept) -> None:
    state.event_number = event.event_number
    state.last_order_id = event.last_order_id
    state.last_trade_id = event.last_trade_id


def _keep_requests(state: State, event: events.RequestsKept) -> None:
    state.completed_orders.load(event)


def _keep_holdings(state: State, event: events.HoldingsKept) -> None:
    for holding in event.holdings:
        holdings.add_holding(state, holding)

"""The end of day's listing of the next day's series."""

from datetime import date

from strikegate.clearing.end_of_day.closing_prices import on_tick
from strikegate.clearing.end_of_day.day import ClearingDay, Work
from strikegate.clearing.margin.parameters import MarginParameters
from strikegate.listing.series_generation import centres, series_by_expiry
from strikegate.model.events import PricesSet, SeriesListed
from strikegate.model.numbers import ONE
from strikegate.model.reference import Prices, Series
from strikegate.prices.series_mark import value
from strikegate.state.instruments import LiveClass
from strikegate.state.state import State
from strikegate.trading.order_manager import OrderManager


def list_new_series(day: ClearingDay) -> Work:
    """List the next business day's series in each standard class."""
    if day.policy.list_series and not day.is_backlog():
        for option_class in day.classes():
            if option_class.spec.standard_class is None:
                yield from list_class(
                    day.manager, day.accounting.parameters(), option_class, day.later(1)
                )


def list_class(
    manager: OrderManager, parameters: MarginParameters, option_class: LiveClass, day: date
) -> Work:
    """Add what the class lists on `day` around the underlying's price.

    A new series opens at its Black-76 value, so that it has a band, a delta and a margin.
    Records SeriesListed, then PricesSet.
    """
    state, spec, timetable = manager.state, option_class.spec, option_class.market.timetable
    centre = next(filter(None, map(parameters.spot, centres(spec, timetable, day))), None)
    if not centre:
        return
    wanted: list[Series] = []
    for lot in series_by_expiry(spec, timetable, day, centre):
        wanted += lot
        yield len(lot)
    now = state.classes.get(spec.code)
    if now is None or now.spec != spec or now.market.timetable is not timetable:  # by a reload
        yield from list_class(manager, parameters, now, day) if now else ()
        return
    listed = {(s.is_call, s.strike, s.spec.expiry) for s in option_class.series.values()}
    new = [
        each
        for each in wanted
        if (each.is_call, each.strike, each.expiry) not in listed
        and each.symbol not in state.series
        and each.last_trading_ns > state.now_ns
    ]
    if not new:
        return
    borrowed = _nearest_volatility(state, option_class)
    manager.recorder.record(SeriesListed(tuple(new)))
    prices = []
    for each in new:
        series = state.series[each.symbol]
        forward, volatility = state.marks.forward(series), state.marks.volatility(series)
        if forward and (volatility := volatility or borrowed):
            worth = round(value(series, forward, volatility, state.now_ns) * ONE)
            opening = on_tick(option_class, worth)
            given = round(volatility * 10_000) * (ONE // 10_000)
            prices.append(Prices(each.symbol, close=opening, volatility=given))
    if prices:
        manager.recorder.record(PricesSet(tuple(prices), source="listing"))
    yield 2 * len(new)


def _nearest_volatility(state: State, option_class: LiveClass) -> float | None:
    """Return the volatility of the series nearest the money, in any class on the underlying."""
    shared = state.underlyings.get(option_class.spec.underlying)
    siblings = option_class.series | (shared.series if shared else {})
    ranked = sorted(
        (abs(series.strike - forward), -series.last_trading_ns, symbol)
        for symbol, series in siblings.items()
        if (forward := state.marks.forward(series))
    )
    return next(filter(None, (state.marks.volatility(siblings[each[2]]) for each in ranked)), None)

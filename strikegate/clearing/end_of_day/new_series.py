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
from strikegate.state.instruments import LiveClass, LiveSeries
from strikegate.state.long_work import Steps, runs
from strikegate.state.state import State
from strikegate.trading.order_manager import OrderManager

_WORK_PER_EXPIRY = 125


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
    Records SeriesListed, then PricesSet, for each few.
    """
    state, spec, timetable = manager.state, option_class.spec, option_class.market.timetable
    centre = next(filter(None, map(parameters.spot, centres(spec, timetable, day))), None)
    if not centre:
        return
    new: list[Series] = []
    for lot in series_by_expiry(spec, timetable, day, centre):
        new += [each for each in lot if _is_new(state, option_class, each)]
        yield len(lot) or _WORK_PER_EXPIRY
    borrowed = (yield from _nearest_volatility(state, option_class)) if new else None
    for run in runs(new):
        now = state.classes.get(spec.code)
        if now is None or now.spec != spec or now.market.timetable is not timetable:  # by a reload
            yield from list_class(manager, parameters, now, day) if now else ()
            return
        if listed := tuple(each for each in run if _is_new(state, now, each)):
            manager.recorder.record(SeriesListed(listed))
            found = [_opening_prices(state, state.series[each.symbol], borrowed) for each in listed]
            if prices := tuple(filter(None, found)):
                manager.recorder.record(PricesSet(prices, source="listing"))
        yield 4 * len(run)


def _is_new(state: State, option_class: LiveClass, spec: Series) -> bool:
    if spec.symbol in state.series or spec.last_trading_ns <= state.now_ns:
        return False
    beside = option_class.by_strike.get(spec.strike, ())
    return all((each.is_call, each.spec.expiry) != (spec.is_call, spec.expiry) for each in beside)


def _opening_prices(state: State, series: LiveSeries, borrowed: float | None) -> Prices | None:
    forward, volatility = state.marks.forward(series), state.marks.volatility(series) or borrowed
    if not (forward and volatility):
        return None
    worth = round(value(series, forward, volatility, state.now_ns) * ONE)
    given = round(volatility * 10_000) * (ONE // 10_000)
    return Prices(series.symbol, close=on_tick(series.option_class, worth), volatility=given)


def _nearest_volatility(state: State, option_class: LiveClass) -> Steps[float | None]:
    """Return the volatility of the series nearest the money, in any class on the underlying."""
    shared = state.underlyings.get(option_class.spec.underlying)
    ranked = []
    for symbol in list(option_class.series | (shared.series if shared else {})):
        if (series := state.series.get(symbol)) and (forward := state.marks.forward(series)):
            ranked.append((abs(series.strike - forward), -series.last_trading_ns, symbol))
        yield 1
    for _, _, symbol in sorted(ranked):
        if (series := state.series.get(symbol)) and (found := state.marks.volatility(series)):
            return found
        yield 1
    return None

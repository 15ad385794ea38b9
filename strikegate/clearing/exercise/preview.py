"""Previews what an expiry would move. It uses the end of day's code, and records nothing."""

from collections.abc import Mapping
from datetime import date
from functools import partial

from strikegate.clearing.exercise.expiry import converted, needs_rate
from strikegate.clearing.exercise.processing import allocated, new_exercise, sides_held
from strikegate.clearing.house import ClearingHouse
from strikegate.errors import InputError
from strikegate.model.numbers import Scaled
from strikegate.state.instruments import LiveSeries
from strikegate.state.long_work import finish
from strikegate.state.state import State
from strikegate.trading.controls import require


def expiring(state: State, day: date | None) -> list[LiveSeries]:
    """Return the series that expire on `day`, or whose trading ends today in their own market.

    14:00 on a Friday in Chicago is Saturday in Hong Kong, and 09:00 on a Monday in Beijing is
    Sunday in Chicago, so both readings are needed.
    """
    found = []
    for _, series in sorted(state.series.items()):
        timetable = series.option_class.market.timetable
        on_last_day = timetable.local_date(series.last_trading_ns) == timetable.local_date(
            state.now_ns
        )
        if series.spec.expiry == day or on_last_day:
            found.append(series)
    return found


def preview_expiry(
    clearing: ClearingHouse,
    expiring: list[LiveSeries],
    prices: Mapping[str, Scaled],
    rates: Mapping[str, Scaled],
) -> list[tuple[str, str, str, Scaled]]:
    """Return what the expiry would move, as rows of account, series, asset and quantity.

    A future with no price takes its underlying's.
    """
    for name in prices:
        if not clearing.state.is_underlying(name):
            require("underlying", name, clearing.state.underlyings)
    moves, errors = [], {}
    for series in expiring:
        spec, code = series.option_class.spec, series.underlying.code
        given = partial(clearing.clearing_state.instructions_for, series.symbol)
        holders = tuple(
            side
            for name, position in sorted(series.positions.items())
            for side in sides_held(name, position.sides(), given(name))
        )
        price = prices.get(code) or prices.get(spec.underlying)
        if not holders:
            continue
        if price is None:
            errors[code] = f"{series.symbol} is held and expires, but there is no price for {code}"
            continue
        exercise = new_exercise(
            clearing.clearing_state, series, series.spec.expiry, price, "", True, holders
        )
        exercise = finish(allocated(series.option_class.market.rulebook.clearing, exercise))
        taking_part, flows = (
            [each for each in exercise.allocations if each.contracts],
            exercise.flows,
        )
        if taking_part and needs_rate(flows, spec):
            pair = f"{spec.currency}:{spec.settlement_currency}"
            if pair not in rates:
                errors[pair] = f"{spec.code} settles in another currency, and {pair} has no rate"
                continue
            flows = tuple(converted(flows, spec, rates[pair]))
        moves += [
            (each.account, series.symbol, flow.asset, flow.quantity * each.contracts)
            for each in taking_part
            for flow in flows
        ]
    if errors:
        raise InputError(*errors.values())
    return sorted(moves)

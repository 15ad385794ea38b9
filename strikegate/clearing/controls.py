"""An operator's inputs to the end of day: prices, rates, adjustments and assignments.

Bad input raises InputError and changes nothing.
"""

from collections.abc import Mapping
from datetime import date, timedelta

from msgspec.structs import replace

from strikegate.clearing import events
from strikegate.clearing.corporate_actions import adjustments
from strikegate.clearing.end_of_day.settlement import final_price_codes, last_day_of
from strikegate.clearing.exercise.processing import new_exercise
from strikegate.clearing.house import ClearingHouse
from strikegate.clearing.reconciliation import business_today
from strikegate.errors import InputError
from strikegate.model.numbers import ONE, Scaled, show
from strikegate.state.instruments import Market
from strikegate.trading.controls import require
from strikegate.trading.recheck import recheck_resting_orders

OLDEST_DAY = timedelta(60)


def run_end_of_day(clearing: ClearingHouse, rulebook: str = "") -> dict[str, date | None]:
    """Start the end of day for one rulebook, or for all, and record DayEndReached for each.

    Returns the day that each is ending or repeating, or None where there is nothing to end.
    """
    markets = {market.name: market for market in clearing.end_of_day.markets()}
    if rulebook:
        require("rulebook in use", rulebook, markets)
        return {rulebook: clearing.end_of_day.run(markets[rulebook])}
    running = clearing.clearing_state.running
    return {
        name: running[name].day if name in running else clearing.end_of_day.run(market)
        for name, market in markets.items()
    }


def set_settlement_price(
    clearing: ClearingHouse,
    underlying: str,
    price: Scaled,
    day: date | None = None,
    *,
    confirm: bool = False,
) -> date:
    """Enter or correct the settlement price of a share, index, currency or future; return its day.

    The day defaults to the earliest expiry that awaits the price, or else today. Without
    `confirm`, a price far from the market is held back. `Doubts.enter` records the events.
    """
    day, markets = check_settlement_price(clearing, underlying, price, day)
    clearing.doubts.enter(events.SettlementPriceSet(underlying, day, price), markets, confirm)
    return day


def check_settlement_price(
    clearing: ClearingHouse, underlying: str, price: Scaled, day: date | None
) -> tuple[date, list[Market]]:
    """Return the day and the markets that the price would be for, or raise InputError."""
    markets = _markets_of(clearing, underlying)
    if price <= 0:
        raise InputError(f"a settlement price is above 0, not {show(price)}")
    waiting = days_awaiting_price(clearing, underlying)
    day = day or min(waiting, default=business_today(clearing.state, markets[0]))
    if day not in waiting:
        _check_day(markets[0], day)
    if clearing.clearing_state.price(underlying, day) not in (None, price):
        for each in clearing.clearing_state.exercises.values():
            priced = each.series.future or each.option_class.underlying, each.day
            if priced == (underlying, day) and (each.settled or (each.final and each.seed)):
                what = "was settled" if each.settled else "has been exercised and then adjusted"
                raise InputError(f"it is too late: {each.series.symbol} {what} at that price")
    return day, markets


def days_awaiting_price(clearing: ClearingHouse, underlying: str) -> list[date]:
    """Return the days for which an expiry awaits this price, or for which one is held back."""
    market = _markets_of(clearing, underlying)[0]
    return [
        *_open_expiries(clearing, underlying),
        *_unpriced_last_days(clearing, market, underlying),
        *(key[2] for key in clearing.clearing_state.doubts if key[:2] == (underlying, "")),
    ]


def announce_rate(
    clearing: ClearingHouse,
    currency: str,
    into: str,
    rate: Scaled,
    day: date | None = None,
    *,
    confirm: bool = False,
) -> date:
    """Set a conversion rate for exercises of `day` and earlier unsettled ones; return the day.

    Without `confirm`, a rate far from the last is held back. `Doubts.enter` records the events.
    """
    day, markets = check_rate(clearing, currency, into, rate, day)
    clearing.doubts.enter(events.RateAnnounced(currency, into, day, rate), markets, confirm)
    return day


def check_rate(
    clearing: ClearingHouse, currency: str, into: str, rate: Scaled, day: date | None
) -> tuple[date, list[Market]]:
    """Return the day and the markets that the rate would be for, or raise InputError."""
    markets = [
        each.market
        for each in clearing.state.classes.values()
        if (each.currency, each.spec.settlement_currency) == (currency, into)
    ]
    if not markets:
        raise InputError(f"no class trades in {currency!r} and settles in {into!r}")
    if rate <= 0:
        raise InputError(f"a conversion rate is above 0, not {show(rate)}")
    exercises = [
        each
        for each in clearing.clearing_state.exercises.values()
        if (each.option_class.currency, each.option_class.settlement_currency) == (currency, into)
    ]
    unsettled = [each.settlement_day for each in exercises if not each.settled]
    doubted = [key[2] for key in clearing.clearing_state.doubts if key[:2] == (currency, into)]
    day = day or min(doubted or [*unsettled, business_today(clearing.state, markets[0])])
    _check_day(markets[0], day)
    standing = clearing.clearing_state.rates.get((currency, into, day))
    if standing and standing.rate != rate and not unsettled:
        for each in exercises:
            if each.day <= day <= each.settlement_day:
                raise InputError(f"it is too late: {each.series.symbol} has been settled")
    return day, markets


def schedule_adjustment(
    clearing: ClearingHouse,
    new_classes: Mapping[str, str],
    ex_date: date,
    event: events.CapitalEvent,
) -> tuple[Scaled | None, str]:
    """Schedule a capital adjustment, and record AdjustmentScheduled.

    Returns the ratio at today's price (None if that would adjust nothing) and an explanation.
    """
    return adjustments.schedule(
        clearing.manager, clearing.clearing_state, new_classes, ex_date, event
    )


def withdraw_adjustment(
    clearing: ClearingHouse, underlying: str, ex_date: date | None = None
) -> date:
    """Drop a scheduled adjustment, and return its ex-date.

    Records AdjustmentDropped, then HaltSet to lift its halts.
    """
    return adjustments.withdraw(
        clearing.manager, clearing.accounting, underlying, ex_date, "withdrawn by the operator"
    )


def post_assignment(
    clearing: ClearingHouse, account: str, symbol: str, quantity: int, day: date | None = None
) -> None:
    """Post an outside clearer's assignment notice.

    `day` is the day of exercise, by default the last that closed. Records Exercised, then cancels
    the resting orders that the new position no longer allows.
    """
    state = clearing.state
    if clearing.policy.assigns:
        raise InputError("this gateway makes its own assignments, as it has no [upstream]")
    require("account", account, state.accounts)
    require("series", symbol, state.series)
    series = state.series[symbol]
    market = series.option_class.market
    if not market.rulebook.clearing.american:
        raise InputError(f"{symbol} is European, so its writers are assigned by the price alone")
    position = series.positions.get(account)
    short = position.short_qty() if position else 0
    if not 0 < quantity <= short:
        raise InputError(
            f"{account} is short {short} of {symbol}; it cannot be assigned {quantity}"
        )
    last_closed = market.timetable.add_trading_days(market.trading_day, -1)
    day = day or min(last_closed, series.spec.expiry)
    _check_day(market, day)
    if day > series.spec.expiry:
        raise InputError(f"{symbol} expired on {series.spec.expiry}")
    code = series.underlying.code
    price = clearing.clearing_state.price(code, day) or clearing.accounting.parameters().spot(code)
    if price is None and series.contract_size % ONE:
        raise InputError(f"the fraction of a share needs the settlement price of {code} for {day}")
    allocation = events.Allocation(account, -short, -quantity)
    exercise = new_exercise(
        clearing.clearing_state, series, day, price or 0, "", False, (allocation,)
    )
    clearing.manager.recorder.record(events.Exercised(replace(exercise, final=True)))
    recheck_resting_orders(clearing.manager, series, [account])


def _markets_of(clearing: ClearingHouse, underlying: str) -> list[Market]:
    classes = clearing.state.classes.values()
    if future := clearing.state.future(underlying):
        return [future.market]
    require("underlying", underlying, {each.spec.underlying for each in classes})
    return list({each.market: 0 for each in classes if each.spec.underlying == underlying})


def _open_expiries(clearing: ClearingHouse, underlying: str) -> list[date]:
    """Return the expiry days of held series that this underlying's price would still settle.

    An expiry that is priced, and only awaits an outside clearer's notices, is left out.
    """
    live = clearing.state.underlyings.get(underlying)
    return [
        series.spec.expiry
        for series in (live.series.values() if live else ())
        if series.last_trading_ns <= clearing.state.now_ns
        and any(position.is_held() for position in series.positions.values())
        and (
            clearing.clearing_state.price(underlying, series.spec.expiry) is None
            or series.spec.expiry >= clearing.end_of_day.next_day(series.option_class.market)
        )
    ]


def _unpriced_last_days(clearing: ClearingHouse, market: Market, underlying: str) -> list[date]:
    """Return the last days of held, expired futures that this price would settle."""
    today, days = business_today(clearing.state, market), []
    for future in clearing.clearing_state.lots:
        codes = final_price_codes(clearing.state, future)
        day = last_day_of(future, market.timetable, today)
        if (
            underlying in codes
            and day < today
            and not clearing.clearing_state.first_price(codes, day)
        ):
            days.append(day)
    return days


def _check_day(market: Market, day: date) -> None:
    if day > market.trading_day:
        raise InputError(f"{day} has not begun: the trading day is {market.trading_day}")
    if day < market.trading_day - OLDEST_DAY:
        raise InputError(f"{day} is more than {OLDEST_DAY.days} days ago")
    if not market.timetable.calendar.is_trading_day(day) and not market.rulebook.expiry.calendar:
        raise InputError(f"{day} is not a business day")

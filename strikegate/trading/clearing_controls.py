"""What an operator gives the end of day to work with. A wrong call only raises InputError."""

from collections.abc import Mapping
from datetime import date, timedelta

from msgspec.structs import replace

from strikegate.errors import InputError
from strikegate.market import clearing_events as events
from strikegate.market.numbers import ONE, Scaled, show
from strikegate.market.symbols import parse_future
from strikegate.state.listings import Market
from strikegate.trading import adjusting
from strikegate.trading.assets import business_today
from strikegate.trading.clearing_house import ClearingHouse
from strikegate.trading.controls import require
from strikegate.trading.exercising import new_exercise
from strikegate.trading.settling import last_day_of
from strikegate.trading.unbacked import cancel_unbacked

OLDEST_DAY = timedelta(60)


def run_end_of_day(house: ClearingHouse, rulebook: str = "") -> dict[str, date]:
    """Starts it for one rulebook, or for all. Returns the day that each is ending, or repeating."""
    markets = {market.name: market for market in house.end_of_day.markets()}
    if rulebook:
        require("rulebook in use", rulebook, markets)
        return {rulebook: house.end_of_day.run(markets[rulebook])}
    running = house.books.running
    return {
        name: running[name].day if name in running else house.end_of_day.run(market)
        for name, market in markets.items()
    }


def set_settlement_price(
    house: ClearingHouse, underlying: str, price: Scaled, day: date | None = None
) -> date:
    """Enters or corrects the price of a share, index, currency or future. Returns its day.

    That is by default the expiry that is waiting for it, and otherwise today.
    """
    markets = _markets_of(house, underlying)
    if price <= 0:
        raise InputError(f"a settlement price is above 0, not {show(price)}")
    waiting = _open_expiries(house, underlying) + _unpriced_last_days(house, markets[0], underlying)
    day = day or min(waiting, default=business_today(house.state, markets[0]))
    if day not in waiting:
        _check_day(markets[0], day)
    if house.books.price(underlying, day) not in (None, price):
        for each in house.books.exercises.values():
            priced = each.series.future or each.option_class.underlying, each.day
            if priced == (underlying, day) and (each.settled or (each.final and each.seed)):
                raise InputError(f"it is too late: {each.series.symbol} was settled at that price")
    house.desk.recorder.record(events.SettlementPriceSet(underlying, day, price))
    _catch_up(house, markets, day)
    return day


def announce_rate(
    house: ClearingHouse, currency: str, into: str, rate: Scaled, day: date | None = None
) -> date:
    """It serves exercises of `day`, and earlier ones that have not yet reached settlement."""
    markets = [
        each.market
        for each in house.state.classes.values()
        if (each.currency, each.terms.settlement_currency) == (currency, into)
    ]
    if not markets:
        raise InputError(f"no class trades in {currency!r} and settles in {into!r}")
    if rate <= 0:
        raise InputError(f"a conversion rate is above 0, not {show(rate)}")
    unsettled = [
        each.settlement_day
        for each in house.books.exercises.values()
        if not each.settled
        and (each.option_class.currency, each.option_class.settlement_currency) == (currency, into)
    ]
    day = day or min([*unsettled, business_today(house.state, markets[0])])
    _check_day(markets[0], day)
    house.desk.recorder.record(events.RateAnnounced(currency, into, day, rate))
    _catch_up(house, markets, day)
    return day


def schedule_adjustment(
    house: ClearingHouse, new_classes: Mapping[str, str], ex_date: date, event: events.CapitalEvent
) -> tuple[Scaled | None, str]:
    """Returns the ratio at today's price, None if that would adjust nothing, and why."""
    return adjusting.schedule(house.desk, new_classes, ex_date, event)


def withdraw_adjustment(house: ClearingHouse, underlying: str) -> None:
    adjusting.withdraw(house.desk, house.keeper, underlying, "withdrawn by the operator")


def post_assignment(
    house: ClearingHouse, account: str, symbol: str, quantity: int, day: date | None = None
) -> None:
    """An outside clearer's notice. `day` is that of the exercise; the last to close by default."""
    state = house.state
    if house.policy.assigns:
        raise InputError("this gateway makes its own assignments, as it has no [upstream]")
    require("account", account, state.accounts)
    require("series", symbol, state.series)
    series = state.series[symbol]
    market = series.option_class.market
    if not market.rulebook.clearing.american:
        raise InputError(f"{symbol} is European, so its writers are assigned by the price alone")
    position = series.positions.get(account)
    short = max(0, -position.quantity) if position else 0
    if not 0 < quantity <= short:
        raise InputError(
            f"{account} is short {short} of {symbol}; it cannot be assigned {quantity}"
        )
    last_closed = market.timetable.add_business_days(market.trading_day, -1)
    day = day or min(last_closed, series.terms.expiry)
    _check_day(market, day)
    if day > series.terms.expiry:
        raise InputError(f"{symbol} expired on {series.terms.expiry}")
    code = series.underlying.code
    price = house.books.price(code, day) or house.keeper.parameters().spot(code)
    if price is None and series.contract_size % ONE:
        raise InputError(f"the fraction of a share needs the settlement price of {code} for {day}")
    allocation = events.Allocation(account, -short, -quantity)
    exercise = new_exercise(house.books, series, day, price or 0, "", False, (allocation,))
    house.desk.recorder.record(events.Exercised(replace(exercise, final=True)))
    cancel_unbacked(house.desk, series, [account])


def _markets_of(house: ClearingHouse, underlying: str) -> list[Market]:
    classes = house.state.classes.values()
    future = house.keeper.parameters().future_class(underlying)
    if future and parse_future(underlying, 0):
        return [future.market]
    require("underlying", underlying, {each.terms.underlying for each in classes})
    return list({each.market: 0 for each in classes if each.terms.underlying == underlying})


def _open_expiries(house: ClearingHouse, underlying: str) -> list[date]:
    """Writers that only await an outside clearer's notice need no further price."""
    live = house.state.underlyings.get(underlying)
    return [
        series.terms.expiry
        for series in (live.series.values() if live else ())
        if series.last_trading_ns <= house.state.now_ns
        and any(position.quantity for position in series.positions.values())
        and (
            house.books.price(underlying, series.terms.expiry) is None
            or series.terms.expiry >= house.end_of_day.next_day(series.option_class.market)
        )
    ]


def _unpriced_last_days(house: ClearingHouse, market: Market, underlying: str) -> list[date]:
    """Of the futures that are held and have expired, and that this price would settle."""
    today, price = business_today(house.state, market), house.books.price
    last_days = [
        (future, last_day_of(future, market.timetable, today))
        for future in house.books.lots
        if underlying in (future, future[:-2])
    ]
    return [
        day
        for future, day in last_days
        if day < today and not (price(future, day) or price(future[:-2], day))
    ]


def _check_day(market: Market, day: date) -> None:
    if day > market.trading_day:
        raise InputError(f"{day} has not begun: the trading day is {market.trading_day}")
    if day < market.trading_day - OLDEST_DAY:
        raise InputError(f"{day} is more than {OLDEST_DAY.days} days ago")
    if not market.timetable.is_business_day(day) and not market.rulebook.expiry.calendar:
        raise InputError(f"{day} is not a business day")


def _catch_up(house: ClearingHouse, markets: list[Market], day: date) -> None:
    for market in set(markets):
        if market.name in house.books.ended and day < house.end_of_day.next_day(market):
            house.end_of_day.repeat(market)

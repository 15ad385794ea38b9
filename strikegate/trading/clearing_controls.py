"""What an operator can do in clearing. A wrong call only raises InputError."""

from collections import Counter
from collections.abc import Iterable, Mapping
from datetime import date, timedelta

from msgspec.structs import replace

from strikegate.clearing.fees import charge_amount
from strikegate.clearing.ledger import participant_account
from strikegate.errors import InputError
from strikegate.market import clearing_events as events
from strikegate.market.events import PricesSet
from strikegate.market.numbers import ONE, Scaled, show
from strikegate.market.reasons import MissingPriceError
from strikegate.market.reference import Prices
from strikegate.market.symbols import parse_future
from strikegate.state.listings import Market
from strikegate.state.orders import Order
from strikegate.trading import adjusting
from strikegate.trading.assets import business_today, holding, move
from strikegate.trading.clearing_house import ClearingHouse
from strikegate.trading.controls import require
from strikegate.trading.exercising import new_exercise
from strikegate.trading.settling import last_day_of
from strikegate.trading.unbacked import cancel_unbacked

MAX_NOTE_LENGTH = 200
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


def deposit(house: ClearingHouse, account: str, asset: str, amount: Scaled, note: str = "") -> None:
    """Of a currency, or of shares that are lodged as cover."""
    _move(house, account, asset, amount, 1, note)


def withdraw(
    house: ClearingHouse, account: str, asset: str, amount: Scaled, note: str = ""
) -> None:
    """Only what margin and working orders leave free."""
    _move(house, account, asset, amount, -1, note)


def post_charge(
    house: ClearingHouse, participant: str, charge: str, units: int = 1, note: str = ""
) -> Scaled:
    """A line of the rulebook's table of fixed charges. Returns the amount."""
    require("participant", participant, house.state.participants)
    tables = {
        name: market
        for market in house.state.markets.values()
        for name in market.rulebook.clearing.charges
    }
    require("charge", charge, tables)
    return _charge(house, tables[charge], participant, charge, units, _checked(note))


def charge_on_behalf(house: ClearingHouse, orders: Iterable[Order], deleted: bool = True) -> None:
    """Appendix A5, for orders that an operator has handled at their participant's request."""
    counts = Counter(
        (order.position.account.participant.name, order.position.series.option_class.market)
        for order in orders
    )
    for (participant, market), count in counts.items():
        if deleted and count > market.rulebook.clearing.bulk_deletion_orders:
            _charge(house, market, participant, "bulk-deletion", 1, f"{count} orders")
        else:
            _charge(house, market, participant, "on-behalf", count, "")


def bust_trade(
    house: ClearingHouse, trade_id: int, claimant: str = "", reason: str = ""
) -> list[events.TradeSide]:
    """Cancels a trade whose day has not ended. The participant that claimed it pays the charge."""
    sides = reverse_trade(house, trade_id, claimant, reason)
    series = house.state.series[sides[0].symbol]
    cancel_unbacked(house.desk, series, [side.account for side in sides])
    return sides


def reverse_trade(
    house: ClearingHouse, trade_id: int, claimant: str, reason: str
) -> list[events.TradeSide]:
    """A bust that leaves working orders alone, as a corrected trade may take its place."""
    state, books = house.state, house.books
    log, sides = next(
        ((log, sides) for log in books.logs.values() if (sides := log.trade(trade_id))), (None, [])
    )
    if log is None:
        raise InputError(f"there is no trade {trade_id} in a day that has yet to end")
    if trade_id in log.busted:
        raise InputError(f"trade {trade_id} has been cancelled already")
    if log.rulebook in books.running and books.running[log.rulebook].day >= log.day:
        raise InputError(f"it is too late: the end of {log.day} has begun")
    series = state.series.get(sides[0].symbol)
    if series is None or books.ex_dates.get(series.underlying.code, date.min) > log.day:
        raise InputError(f"it is too late: {sides[0].symbol} has been adjusted or delisted")
    for side in sides:
        require("account", side.account, state.accounts)
    parties = sorted({state.accounts[side.account].participant.name for side in sides})
    if claimant and claimant not in parties:
        raise InputError(f"the claimant must be a party to the trade: {' or '.join(parties)}")
    record = house.desk.recorder.record
    record(events.TradeBusted(log.rulebook, log.day, tuple(sides), _checked(reason)))
    if series.price == sides[0].price:
        price = log.last_price(series.symbol) or series.close
        if price not in (None, series.price):
            record(PricesSet((Prices(series.symbol, price),)))
    if claimant:
        _charge(house, series.option_class.market, claimant, "error-trade", 1, f"trade {trade_id}")
    return sides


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


def _move(house: ClearingHouse, name: str, asset: str, amount: Scaled, way: int, note: str) -> None:
    moved = holding(house.state, name, asset, way * amount)
    if moved.kind not in ("currency", "share"):
        raise InputError(f"{asset} is a {moved.kind}; only cash and shares can be paid in or out")
    if amount <= 0:
        raise InputError(f"the amount must be above 0, not {show(amount)}")
    note = _checked(note)
    if way < 0:
        _check_free(house, name, asset, amount, moved.kind == "share")
    move(house.desk, moved, note)


def _check_free(house: ClearingHouse, name: str, asset: str, amount: Scaled, shares: bool) -> None:
    account, keeper, currency = house.state.accounts[name], house.keeper, asset
    if shares:
        if amount > account.shares.get(asset, 0):
            raise InputError(f"{name} holds only {show(account.shares.get(asset, 0))} {asset}")
        stock_class = keeper.parameters().stock_class(asset)
        currency = stock_class.currency if stock_class else ""
    funds = account.balances.get(currency)
    cash, committed = (funds.cash, funds.committed) if funds else (0, 0)
    try:
        before = keeper.worst_margin(account, currency, {})
        after = keeper.worst_margin(account, currency, {}, {asset: amount}) if shares else before
    except MissingPriceError as error:
        raise InputError(str(error)) from None
    figures = f"cash {show(cash)}, margin {show(after)}, working orders {show(committed)}"
    if shares and after > max(before, cash - committed):
        raise InputError(f"{name} needs those shares as cover: without them, {figures}")
    if not shares and amount > (free := cash - committed - after):
        raise InputError(f"{name} has only {show(max(0, free))} {asset} free: {figures}")


def _charge(
    house: ClearingHouse, market: Market, participant: str, name: str, units: int, note: str
) -> Scaled:
    charge = market.rulebook.clearing.charges.get(name)
    if charge is None:
        return 0
    used = house.books.free_units_used.get((participant, name), 0)
    amount, account = charge_amount(charge, units, used), participant_account(participant)
    if used < charge.free_units:
        used = min(used + units, charge.free_units)
        house.desk.recorder.record(events.FreeUnitsUsed(participant, name, used))
    note = f"{name} x {units} {note}".strip()
    house.desk.recorder.record(
        events.Posted(
            business_today(house.state, market), "charge", account, charge.currency, -amount, note
        )
    )
    return amount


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


def _checked(note: str) -> str:
    if len(note) > MAX_NOTE_LENGTH or not note.isprintable():
        raise InputError(f"a note is at most {MAX_NOTE_LENGTH} printable characters")
    return note

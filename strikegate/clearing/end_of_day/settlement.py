"""The end of day's steps that move money: deliveries, variation, tariffs and margin calls."""

from datetime import date, timedelta

from strikegate.clearing.end_of_day.day import ClearingDay, Work
from strikegate.clearing.events import (
    ExerciseSettled,
    FuturesMarked,
    MarginCall,
    MarginCalled,
    RebateSettled,
    SettlementPriceSet,
)
from strikegate.clearing.exercise.expiry import converted, needs_rate
from strikegate.model.events import PricesSet
from strikegate.model.hours import Timetable
from strikegate.model.months import month_of
from strikegate.model.numbers import Scaled, times
from strikegate.model.reasons import MissingPriceError
from strikegate.model.reference import Prices
from strikegate.model.symbols import parse_future
from strikegate.state.long_work import Steps
from strikegate.state.parties import LiveAccount
from strikegate.state.state import State

MARKED_AT_ONCE = 125


def settle_exercises(day: ClearingDay) -> Work:
    """Record ExerciseSettled for each exercise that is due, unless it awaits a conversion rate."""
    rates: dict[int, Scaled] = {}  # by first part: holders and writers must meet the same one
    for number in list(day.clearing_state.exercises):
        yield 1
        exercise = day.clearing_state.exercises.get(number)
        if exercise is not None and exercise.part_of and exercise.rate:
            rates[exercise.part_of] = exercise.rate
        if exercise is None or exercise.settled or exercise.settlement_day > day.day:
            continue
        spec, series, flows = exercise.option_class, exercise.series, exercise.flows
        if spec.rulebook != day.rulebook or day.is_in_doubt(exercise):
            continue
        into, rate = spec.settlement_currency or spec.currency, None
        is_exercised = any(each.contracts for each in exercise.allocations)
        if (needs_rate(flows, spec) and is_exercised) or (
            exercise.set_off and into != spec.currency
        ):
            rate = rates.get(exercise.part_of) or day.clearing_state.rate(
                spec.currency, into, exercise.day, exercise.settlement_day
            )
            if rate is None:
                day.wait(
                    f"{spec.code} needs the rate of {spec.currency} in {into} for {exercise.day}"
                )
                continue
            flows = tuple(converted(flows, spec, rate))
            if exercise.part_of:
                rates[exercise.part_of] = rate
        if series.future and not day.accounting.parameters().spot(series.future):
            day.record(PricesSet((), (Prices(series.future, exercise.price),), "end-of-day"))
        is_marked = day.market.rulebook.clearing.marks_on_exercise
        future_price = exercise.price if is_marked else series.strike
        day.record(ExerciseSettled(number, day.day, flows, future_price, rate or 0))
        yield 2 * len(exercise.allocations)


def mark_futures(day: ClearingDay) -> Work:
    """Mark each future to the day's price, and record its variation in FuturesMarked.

    A future's last mark is to its final price, and its positions are closed on the day after.
    """
    for future in sorted(day.clearing_state.lots):
        yield 1
        terms = day.state.future(future)
        if terms is None or terms.market.name != day.rulebook:
            continue
        last_day = last_day_of(future, day.market.timetable, day.day)
        price = _marking_price(day, future, last_day)
        if price is None:
            day.wait(f"{future} needs its settlement price for {min(day.day, last_day)}")
            continue
        spec, closed = terms.spec, day.day > last_day
        names = sorted(day.clearing_state.lots.get(future, ()))
        for first in range(0, len(names), MARKED_AT_ONCE):
            lots, variation = day.clearing_state.lots.get(future, {}), {}
            for name in names[first : first + MARKED_AT_ONCE]:
                priced, cost = lots[name]
                held = day.state.accounts[name].futures.get(future, 0)
                if closed or not held or (priced, cost) != (held, held * price):
                    variation[name] = times(priced * price - cost, spec.contract_size)
            if variation:
                day.record(FuturesMarked(day.day, future, spec.currency, price, variation, closed))
            yield MARKED_AT_ONCE


def last_day_of(future: str, timetable: Timetable, today: date) -> date:
    """Return the future's expiry day, or `date.max` if the code is not a future's."""
    # Read the year digit as of half a year ago, since December's future is closed in January.
    parsed = parse_future(future, (today - timedelta(180)).year)
    return timetable.monthly_expiry(parsed[1]).day if parsed else date.max


def final_price_codes(state: State, code: str) -> list[str]:
    """Whose settlement price can close a future: its own, the standard's, or the underlying's."""
    future = state.future(code)
    return [code, future.standard_code(code), future.spec.underlying] if future else [code]


def _marking_price(day: ClearingDay, future: str, last_day: date) -> Scaled | None:
    codes = final_price_codes(day.state, future)
    when = min(day.day, last_day)
    if any(day.clearing_state.is_doubted(code, "", when, when) for code in codes):
        return None
    if day.day >= last_day:
        return day.clearing_state.first_price(codes, last_day)
    if official := day.clearing_state.first_price(codes[:2], day.day):
        return official
    if known := day.clearing_state.prices.get((future, day.day)):
        return known.price
    if price := day.last_price(future):
        # Record the feed's price, so that a repeat of this day marks to the same price.
        day.record(SettlementPriceSet(future, day.day, price, official=False))
    return price


def settle_tariffs(day: ClearingDay) -> Work:
    """At month end, record RebateSettled for each accrued rebate (Appendix A3).

    A market maker that met its obligations gets back the difference between the two tariffs.
    """
    met, next_month = day.policy.record_met, month_of(day.later(1))
    for key in sorted(day.clearing_state.rebates):
        yield 1
        month, name, code, currency = key
        account, option_class = day.state.accounts.get(name), day.state.classes.get(code)
        if month >= next_month or (option_class and option_class.market.name != day.rulebook):
            continue
        if met is None:
            day.wait(f"the tariffs of {month} need the market makers' records")
            continue
        standard = (option_class and option_class.spec.standard_class) or code
        earned = account is not None and met(account.participant.name, standard, month)
        amount = day.clearing_state.rebates[key] if earned else 0
        day.record(RebateSettled(day.day, month, name, code, currency, amount))
        yield 5


def call_margin(day: ClearingDay) -> Work:
    """Record MarginCalled for each account whose margin calls begin, change or end.

    In each of this market's currencies, the account's whole margin is compared with its cash.
    """
    if day.is_backlog():
        return
    if gone := tuple(key for key in day.clearing_state.calls if key[0] not in day.state.accounts):
        day.record(MarginCalled((), gone))
    futures = day.state.futures.values()
    currencies = {each.currency for each in futures if each.market is day.market}
    for option_class in day.classes():
        spec = option_class.spec
        currencies |= {spec.currency, spec.settlement_currency or spec.currency}
        if spec.settlement == "physical" and not day.market.rulebook.clearing.formula:
            currencies.add(spec.underlying)
    for name in list(day.state.accounts):
        account = day.state.accounts.get(name)
        if account is None:
            continue
        margins = {}
        for currency in sorted(currencies & set(account.balances)):
            margins[currency] = yield from _margin(day, account, currency)
        # Cash is read after the pauses, so that a payment in one of them counts.
        account = day.state.accounts.get(name)
        if account is None:
            continue
        calls, lifted, work = [], [], 1
        for currency in sorted(currencies):
            standing = day.clearing_state.calls.get((name, currency))
            call = None
            if currency in margins and currency in account.balances:
                call = _margin_call(day, account, currency, margins[currency])
                work += 2 + len(account.positions)
            if call is not None and call.missing:
                day.wait(call.missing)
            if call is not None and call != standing:
                calls.append(call)
            elif call is None and standing is not None:
                lifted.append((name, currency))
        if calls or lifted:
            day.record(MarginCalled(tuple(calls), tuple(lifted)))
        yield work


def _margin(day: ClearingDay, account: LiveAccount, currency: str) -> Steps[Scaled | str]:
    """Return the margin, or why it is not known."""
    try:
        margin = yield from day.margin(account, currency)
    except MissingPriceError as error:
        return str(error)
    yield from margin.steps()
    return margin.total()


def _margin_call(
    day: ClearingDay, account: LiveAccount, currency: str, margin: Scaled | str
) -> MarginCall | None:
    cash = day.cash(account, currency)
    if isinstance(margin, str):
        return MarginCall(account.name, currency, day.day, cash, None, margin)
    return MarginCall(account.name, currency, day.day, cash, margin) if margin > cash else None

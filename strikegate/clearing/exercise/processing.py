"""The end of day's exercises, assignments and expiries."""

from datetime import date
from itertools import islice
from typing import NamedTuple

from msgspec.structs import replace

from strikegate.clearing.end_of_day.day import ClearingDay, Work
from strikegate.clearing.events import (
    Allocation,
    Exercise,
    ExerciseCorrected,
    Exercised,
    ExpiryDrawn,
    Instructed,
    InstructionWithdrawn,
)
from strikegate.clearing.exercise.expiry import allocate, exercise_flows, exercises_itself
from strikegate.clearing.fees import exercise_fee
from strikegate.clearing.state import ClearingState
from strikegate.model.clearing_rules import ClearingRules
from strikegate.model.events import SeriesDelisted
from strikegate.model.numbers import ONE, Scaled
from strikegate.state.flat_positions import drop_flat_in
from strikegate.state.instruments import LiveSeries
from strikegate.state.long_work import Steps, runs
from strikegate.trading.recheck import recheck_resting_orders

DELISTED_AT_ONCE = 125
ALLOCATIONS_IN_A_PART = 125


class Draw(NamedTuple):
    exercises: list[Exercise]
    awaits_price: bool = False


def exercise_options(day: ClearingDay) -> Work:
    """Carry out the day's early exercises and expiries.

    Records ExerciseCorrected where a price has changed; then, for each series, Exercised and
    InstructionWithdrawn; then SeriesDelisted for the expired series that nobody holds any more.
    """
    yield from _exercise_parts(day)
    yield from _correct(day)
    for symbol in sorted(day.clearing_state.instructed.keys() - day.state.series.keys()):
        yield from _withdraw_the_rest(day, symbol, True)
    expired = []
    for series in day.series():
        yield 1
        if day.before_cutoff and series.spec.expiry >= day.day:
            continue  # Its holders may yet give an instruction, or withdraw one.
        if series.spec.expiry <= day.day:
            expired.append(series.symbol)
        elif series.symbol not in day.clearing_state.instructed:
            continue
        yield from _exercise(day, series.symbol)
    yield from _delist(day, expired)


def _exercise(day: ClearingDay, symbol: str) -> Work:
    """Its draw starts again if a pause brings a reload, or a correction of one of its positions."""
    state = day.state
    while True:
        series, reference = state.series.get(symbol), state.reference
        if series is None:
            return
        corrections = series.corrections
        draw = yield from _draw(day, series)
        if state.reference is reference and series.corrections == corrections:
            break
    yield sum([_begin(day, exercise) for exercise in draw.exercises])
    yield from _exercise_parts(day)
    if not draw.awaits_price:
        yield from _withdraw_the_rest(day, symbol, series.spec.expiry <= day.day)


def _begin(day: ClearingDay, exercise: Exercise) -> int:
    """Its first part goes at once, so that nothing else takes its number."""
    exercise = replace(exercise, number=day.clearing_state.last_exercise + 1)
    if len(exercise.allocations) > ALLOCATIONS_IN_A_PART:
        exercise = replace(exercise, part_of=exercise.number)
        day.record(ExpiryDrawn(exercise))
    return _exercise_part(day, exercise)


def _exercise_parts(day: ClearingDay) -> Work:
    """Carry out what has been drawn. Each part is then corrected and settled as an exercise."""
    drawn = day.clearing_state.drawn
    for first in list(drawn):
        while first in drawn and drawn[first].option_class.rulebook == day.rulebook:
            yield _exercise_part(day, drawn[first])


def _exercise_part(day: ClearingDay, rest: Exercise) -> int:
    """Its holders' instructions go with it, or a crash could have them acted on twice."""
    number, part = day.clearing_state.last_exercise + 1, rest.allocations[:ALLOCATIONS_IN_A_PART]
    day.record(Exercised(replace(rest, number=number, allocations=part)))
    symbol, work = rest.series.symbol, 2 * len(part)
    if not rest.expired:
        recheck_resting_orders(day.manager, day.state.series[symbol], [a.account for a in part])
    for holder in part:
        if holder.held > 0:
            work += _withdraw(day, symbol, holder.account, rest.expired)
    return work


def _due(day: ClearingDay, symbol: str, account: str, expired: bool) -> list[Instructed]:
    given = day.clearing_state.instructions_for(symbol, account)
    return [each for each in given if expired or (each.day <= day.day and not each.decline)]


def _withdraw(day: ClearingDay, symbol: str, account: str, expired: bool) -> int:
    due = _due(day, symbol, account, expired)
    for each in due:
        day.record(InstructionWithdrawn(each.session, each.request_id))
    return len(due)


def _withdraw_the_rest(day: ClearingDay, symbol: str, expired: bool) -> Work:
    for account in list(day.clearing_state.instructed.get(symbol, ())):
        yield 1 + _withdraw(day, symbol, account, expired)


def _delist(day: ClearingDay, expired: list[str]) -> Work:
    """Each account that has traded a series still has an empty position in it, which goes first."""
    for symbols in runs(expired, DELISTED_AT_ONCE):
        for symbol in symbols:
            if series := day.state.series.get(symbol):
                yield from drop_flat_in(series)
        left = [day.state.series[symbol] for symbol in symbols if symbol in day.state.series]
        if done := tuple(series.symbol for series in left if not series.positions):
            day.record(SeriesDelisted(done))
        yield len(symbols)


def _draw(day: ClearingDay, series: LiveSeries) -> Steps[Draw]:
    """Decide what the day does with the series. Records nothing."""
    rules, expired = day.market.rulebook.clearing, series.spec.expiry <= day.day
    when, symbol = min(day.day, series.spec.expiry), series.symbol
    if not expired and not (yield from _has_instructions(day, symbol)):
        return Draw([])
    # Assign European writers here even with an outside clearer, since the price alone decides.
    seed = day.seed if day.policy.assigns or not rules.american else ""
    holders: list[Allocation] = []
    writers: list[Allocation] = []
    is_exercised = False
    for name in (yield from day.holders(series)):
        for each in sides_held(name, day.held(name, series), _due(day, symbol, name, expired)):
            (holders if seed or each.held > 0 else writers).append(each)
            is_exercised = is_exercised or expired or each.instructed > 0
        yield 1
    draw = Draw([])
    if writers and day.day > when:  # The clearer's notices have had a day to come in.
        lapsed = new_exercise(day.clearing_state, series, when, 0, "", True, tuple(writers))
        draw.exercises.append(replace(lapsed, flows=(), final=True))
    if holders and is_exercised:
        code = series.underlying.code
        price = day.final_price(code, when)
        if price is None and not expired:
            price = day.underlying_price(code)
        if price is None and (expired or series.contract_size % ONE):
            day.wait(f"{series.option_class.code} needs the settlement price of {code} for {when}")
            return draw._replace(awaits_price=True)
        exercise = new_exercise(
            day.clearing_state, series, when, price or 0, seed, expired, tuple(holders)
        )
        draw.exercises.append((yield from allocated(rules, exercise)))
    return draw


def _has_instructions(day: ClearingDay, symbol: str) -> Steps[bool]:
    for account in list(day.clearing_state.instructed.get(symbol, ())):
        if _due(day, symbol, account, False):
            return True
        yield 1
    return False


def sides_held(account: str, sides: list[int], instructions: list[Instructed]) -> list[Allocation]:
    """Return an account's long and short position, with instructions capped at what is long."""
    asked = sum(each.quantity for each in instructions if not each.decline)
    declined = sum(each.quantity for each in instructions if each.decline)
    return [
        Allocation(account, held, 0, max(0, min(held, asked)), max(0, min(held, declined)))
        for held in sides
    ]


def new_exercise(
    clearing_state: ClearingState,
    series: LiveSeries,
    day: date,
    price: Scaled,
    seed: str,
    expired: bool,
    allocations: tuple[Allocation, ...],
) -> Exercise:
    """Build the series' next Exercise, with its flows and settlement day. Records nothing."""
    spec, market = series.option_class.spec, series.option_class.market
    rules = market.rulebook.clearing
    lag = 0 if spec.settlement == "futures" else rules.settlement_days
    return Exercise(
        clearing_state.last_exercise + 1,
        spec,
        series.spec,
        day,
        market.timetable.calendar.add_settlement_days(day, lag),
        price,
        seed,
        expired,
        allocations,
        tuple(exercise_flows(rules, spec, series.spec, price)),
        fee=exercise_fee(rules, spec),
        lag=lag,
    )


def allocated(rules: ClearingRules, exercise: Exercise) -> Steps[Exercise]:
    """Return the exercise with each account's exercised or assigned contracts filled in."""
    series = exercise.series
    automatic = exercise.expired and exercises_itself(rules, series, exercise.price)
    seed = f"{exercise.seed} {exercise.day} {series.symbol}"
    allocations = yield from allocate(exercise.allocations, automatic, seed)
    if not exercise.expired:
        # Keep only the accounts that take part, since no price can change an early draw.
        allocations = [each for each in allocations if each.contracts]
    return replace(exercise, allocations=tuple(allocations))


def _correct(day: ClearingDay) -> Work:
    """Works out again, from the same holdings and seed, what a corrected price has changed."""
    redrawn: dict[tuple[int, Scaled], dict[int, tuple[Allocation, ...]]] = {}
    for number in list(day.clearing_state.exercises):
        yield 1
        old = day.clearing_state.exercises.get(number)
        if old is None or old.final or old.option_class.rulebook != day.rulebook:
            continue
        price = day.clearing_state.price(old.series.future or old.option_class.underlying, old.day)
        if price is None or price == old.price:
            continue
        rules = day.market.rulebook.clearing
        flows = tuple(exercise_flows(rules, old.option_class, old.series, price))
        if flows == old.flows and not old.expired:
            continue
        new = replace(old, price=price, flows=flows)
        before = tuple(each.account for each in old.allocations if each.contracts)
        if old.expired:
            first = old.part_of or number
            if (first, price) not in redrawn:
                redrawn[first, price] = yield from _redrawn(day.clearing_state, rules, new)
            # A reload in one of those pauses may have moved its day of settlement.
            now, allocations = day.clearing_state.exercises[number], redrawn[first, price][number]
            new = replace(now, price=price, flows=flows, allocations=allocations)
        day.record(ExerciseCorrected(new, before))
        yield 2 * len(old.allocations)


def _redrawn(
    clearing_state: ClearingState, rules: ClearingRules, part: Exercise
) -> Steps[dict[int, tuple[Allocation, ...]]]:
    """Draw the whole expiry again at this part's price. Returns each part's share, by number."""
    parts = [part]
    if part.part_of:
        parts = [each for each in clearing_state.exercises.values() if each.part_of == part.part_of]
    holders = tuple(holder for each in parts for holder in each.allocations)
    whole = yield from allocated(rules, replace(part, allocations=holders))
    drawn = iter(whole.allocations)
    return {each.number: tuple(islice(drawn, len(each.allocations))) for each in parts}

"""Section 8.3: plans a capital adjustment, and schedules or withdraws it."""

from collections.abc import Iterator, Mapping
from datetime import date

from msgspec.structs import replace

from strikegate.clearing.accounting import Accounting
from strikegate.clearing.corporate_actions import class_codes
from strikegate.clearing.corporate_actions.ratios import (
    adjusted_series,
    adjustment_ratio,
)
from strikegate.clearing.events import (
    AdjustmentDropped,
    AdjustmentScheduled,
    CapitalEvent,
)
from strikegate.clearing.state import ClearingState
from strikegate.errors import InputError
from strikegate.model.clearing_rules import AdjustmentRules
from strikegate.model.events import (
    HaltSet,
)
from strikegate.model.numbers import ONE, Scaled
from strikegate.model.reference import Series
from strikegate.state.instruments import LiveClass
from strikegate.state.long_work import Steps, finish
from strikegate.state.state import State
from strikegate.trading.controls import require
from strikegate.trading.order_manager import OrderManager

HALT_CAUSE = "for a capital adjustment"

Plan = tuple[dict[str, Series], Scaled | None, str]
"""The adjusted series by old symbol, the ratio or None if nothing is adjusted, and why."""


def rules_for(option_class: LiveClass) -> AdjustmentRules:
    """Return the class's adjustment rules, or raise InputError if its rulebook has none."""
    rules = option_class.market.rulebook.clearing.adjustments
    if rules is None:
        market = option_class.market.name
        raise InputError(f"{option_class.code} is a class of {market}, which has no adjustments")
    return rules


def preview(
    state: State, code: str, new_code: str, event: CapitalEvent, close: Scaled | None, ex_date: date
) -> Steps[Plan]:
    """Work out what the event would do to one class. Records nothing."""
    require("class", code, state.classes)
    option_class, taken = state.classes[code], state.classes.get(new_code)
    rules, spec = rules_for(option_class), option_class.spec
    # The code of an earlier adjustment is free again once all its series have expired.
    if taken and (taken.series or taken.spec.standard_class != (spec.standard_class or code)):
        raise InputError(f"the class code {new_code} is in use")
    ratio, why = adjustment_ratio(rules, event, close)
    listed = [each.spec for each in option_class.series.values() if each.spec.expiry >= ex_date]
    adjusted = yield from adjusted_series(rules, ratio or ONE, listed if ratio else [], new_code)
    return adjusted, ratio, why


def schedule(
    manager: OrderManager,
    clearing_state: ClearingState,
    new_classes: Mapping[str, str],
    ex_date: date,
    event: CapitalEvent,
) -> tuple[Scaled | None, str]:
    """Validate an adjustment, record AdjustmentScheduled, and return the ratio and an explanation.

    `new_classes` maps each class on the stock to the code that its positions move to. The ratio is
    at today's price. That of a rights issue or a cash distribution is worked out again from the
    last close before the ex-date. It replaces only the stock's adjustment for the same ex-date.
    """
    state = manager.state
    if not new_classes or len(set(new_classes.values())) < len(new_classes):
        raise InputError("each class that is adjusted needs a new class code of its own")
    listed = next((code for code in new_classes if code in state.classes), next(iter(new_classes)))
    require("class", listed, state.classes)
    first = state.classes[listed]
    rules_for(first)
    stock, timetable = first.spec.underlying, first.market.timetable
    if not 0 <= ex_date.year - timetable.local_date(state.now_ns).year <= 1:
        raise InputError(f"the ex-date {ex_date} is neither this year nor next")
    if cause := timetable.calendar.unknown(ex_date):
        raise InputError(cause)
    if not timetable.is_business_day(ex_date):
        raise InputError(f"the ex-date {ex_date} is not a business day")
    if timetable.sessions_of(ex_date)[0][0] <= state.now_ns:
        raise InputError(f"trading on the ex-date {ex_date} has already begun")
    underlying = state.underlying(stock)
    close = underlying.price or underlying.close
    if event.kind == "cash" and event.announcement_close is None:
        event = replace(event, announcement_close=event.close or close)
    planned = AdjustmentScheduled(stock, ex_date, event, dict(new_classes), keeps_others=True)
    to_come = class_codes.classes_to_come(clearing_state, planned)
    for code in new_classes:
        require("class", code, {*state.classes, *to_come})
    class_codes.check_codes(clearing_state, planned)
    _, ratio, why = finish(plan(state, class_codes.for_listed_classes(state, planned), close))
    if (stock, ex_date) in clearing_state.adjustments:
        why += "; it replaces the one for that ex-date"
    manager.recorder.record(planned)
    state.wake_at(state.now_ns)
    return ratio, "; ".join([why, *_remarks(clearing_state, planned)])


def _remarks(clearing_state: ClearingState, planned: AdjustmentScheduled) -> Iterator[str]:
    """Say what else is scheduled for the stock, and which classes have no new code yet."""
    for each in clearing_state.adjustments_of(planned.underlying):
        if each is not planned:
            yield f"the one for {each.ex_date} stands too"
        for code in class_codes.classes_to_come(clearing_state, each):
            if code not in each.new_classes:
                yield f"on {each.ex_date} {code} takes a free code, unless given one as {code}=NEW"


def withdraw(
    manager: OrderManager, accounting: Accounting, stock: str, ex_date: date | None, why: str
) -> date:
    """Record AdjustmentDropped, then HaltSet for each class that the adjustment had halted.

    The ex-date, which is returned, may be left out if the stock has only one adjustment.
    """
    clearing_state = accounting.clearing_state
    require("adjustment waiting for", stock, {key[0] for key in clearing_state.adjustments})
    dates = [each.ex_date for each in clearing_state.adjustments_of(stock)]
    if ex_date is None and len(dates) == 1:
        ex_date = dates[0]
    if ex_date is None or ex_date not in dates:
        choices = " or ".join(map(str, dates))
        raise InputError(f"give the ex-date of the adjustment of {stock} to withdraw: {choices}")
    manager.recorder.record(AdjustmentDropped(stock, why, ex_date))
    begun = clearing_state.adjusting
    # Only the earliest can have halted anything.
    if ex_date == dates[0] and (begun is None or begun.underlying != stock):
        set_halt(manager, stock, False)
        manager.state.wake_at(manager.state.now_ns)
    return ex_date


def plan(state: State, planned: AdjustmentScheduled, close: Scaled | None) -> Steps[Plan]:
    """As `preview`, for every class on the stock."""
    stock, adjusted, ratio, why = planned.underlying, {}, None, ""
    for option_class in _classes_on(state, stock):
        live = any(each.spec.expiry >= planned.ex_date for each in option_class.series.values())
        if live and option_class.code not in planned.new_classes:
            raise InputError(f"{option_class.code} is also on {stock}, and needs a new class code")
    for code, new_code in planned.new_classes.items():
        terms = code, new_code, planned.event, close, planned.ex_date
        series, ratio, why = yield from preview(state, *terms)
        if state.classes[code].spec.underlying != stock:
            raise InputError(f"{code} is not a class on {stock}")
        adjusted.update(series)
    return adjusted, ratio, why


def _classes_on(state: State, stock: str) -> list[LiveClass]:
    return [each for each in state.classes.values() if each.spec.underlying == stock]


def set_halt(manager: OrderManager, stock: str, halted: bool) -> None:
    for option_class in _classes_on(manager.state, stock):
        if (HALT_CAUSE in option_class.halts) != halted:
            manager.recorder.record(HaltSet(option_class.code, HALT_CAUSE, halted))

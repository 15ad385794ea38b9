"""Section 8.3: the standard terms of capital adjustments."""

from fractions import Fraction
from typing import NamedTuple

from strikegate.errors import InputError
from strikegate.market.clearing_events import CapitalEvent
from strikegate.market.clearing_rules import AdjustmentRules
from strikegate.market.numbers import ONE, PLACES, Scaled, show


class Ratio(NamedTuple):
    value: Scaled | None
    """None where the event does not call for an adjustment."""
    why: str


def check_event(event: CapitalEvent) -> None:
    """Refuses terms that make no sense, whatever the share closes at."""
    if event.kind == "cash":
        if event.amount <= 0:
            raise InputError("a cash distribution must be more than 0")
    elif event.first <= 0 or event.second <= 0:
        raise InputError(f"both numbers of a {event.kind} ratio must be more than 0")
    if event.amount < 0 or event.ordinary_dividend < 0:
        raise InputError("a subscription price or dividend cannot be negative")
    if any(close is not None and close <= 0 for close in (event.close, event.announcement_close)):
        raise InputError("a closing price must be more than 0")
    terms = f"{show(event.first)}:{show(event.second)}"
    if event.kind == "split" and event.first >= event.second:
        raise InputError(f"a split turns X shares into more, as in 1:2; {terms} does not")
    if event.kind == "consolidation" and event.first <= event.second:
        raise InputError(f"a consolidation turns X shares into fewer, as in 5:1; {terms} does not")


def adjustment_ratio(rules: AdjustmentRules, event: CapitalEvent, close: Scaled | None) -> Ratio:
    """`close` is the share's last close before the ex-date, unless the event gives its own."""
    check_event(event)
    first, second = event.first, event.second
    close = event.close or close
    if event.kind == "bonus":
        exact = Fraction(second, first + second)
    elif event.kind in ("split", "consolidation"):
        exact = Fraction(first, second)
    elif not close:
        raise InputError("the adjustment needs the share's close on the day before the ex-date")
    elif event.kind == "rights":
        exact = (second + Fraction(first * event.amount, close)) / (first + second)
    else:
        announced = event.announcement_close or close
        if Fraction(event.amount * 100, announced) < Fraction(rules.cash_threshold_percent):
            return Ratio(
                None,
                f"{show(event.amount)} is less than {rules.cash_threshold_percent}% of the "
                f"announcement-day close of {show(announced)}",
            )
        ex_dividend = close - event.ordinary_dividend
        if event.amount >= ex_dividend:
            raise InputError(f"the distribution leaves nothing of a share worth {show(close)}")
        exact = Fraction(ex_dividend - event.amount, ex_dividend)
    ratio = _half_up(exact, rules.ratio_places)
    if event.kind == "rights" and ratio >= ONE:
        return Ratio(None, f"the rights have no value: the ratio is {show(ratio)}")
    if ratio == 0:
        raise InputError(f"the ratio rounds to 0 at {rules.ratio_places} places")
    return Ratio(ratio, f"the ratio is {show(ratio, rules.ratio_places)}")


def adjusted_terms(
    rules: AdjustmentRules, ratio: Scaled, strike: Scaled, size: Scaled
) -> tuple[Scaled, Scaled]:
    """The new strike, and the size that keeps the contract's value."""
    new_strike = _half_up(Fraction(strike * ratio, ONE * ONE), rules.strike_places)
    if new_strike == 0:
        raise InputError(f"a ratio of {show(ratio)} takes the strike {show(strike)} to 0")
    return new_strike, _half_up(Fraction(strike * size, new_strike * ONE), rules.size_places)


def _half_up(value: Fraction, places: int) -> Scaled:
    step: int = 10 ** (PLACES - min(places, PLACES))
    return int(value * ONE / step + Fraction(1, 2)) * step

"""Calculates the ratio, strikes and contract sizes of a capital adjustment (section 8.3)."""

import re
from collections.abc import Iterable
from fractions import Fraction
from functools import cache, partial
from typing import NamedTuple, assert_never

from msgspec.structs import replace

from strikegate.clearing.events import CapitalEvent
from strikegate.errors import InputError
from strikegate.model.clearing_rules import AdjustmentRules
from strikegate.model.numbers import ONE, PLACES, Scaled, places_of, show
from strikegate.model.reference import Series
from strikegate.model.symbols import Notation, write_hkats
from strikegate.state.long_work import Steps

_ROUNDING = ONE // 10_000


class Ratio(NamedTuple):
    value: Scaled | None
    """None where the event does not call for an adjustment."""
    why: str


def check_event(event: CapitalEvent) -> None:
    """Refuses terms that make no sense, whatever the share closes at."""
    if event.kind == "cash":
        if event.amount <= 0:
            raise InputError("a cash distribution must be more than 0")
    elif event.kind != "ratio" and (event.left <= 0 or event.right <= 0):
        raise InputError(f"both numbers of a {event.kind} ratio must be more than 0")
    if event.amount < 0 or event.ordinary_dividend < 0:
        raise InputError("a subscription price or dividend cannot be negative")
    if any(close is not None and close <= 0 for close in (event.close, event.announcement_close)):
        raise InputError("a closing price must be more than 0")
    terms = f"{show(event.left)}:{show(event.right)}"
    if event.kind == "split" and event.left >= event.right:
        raise InputError(f"a split turns X shares into more, as in 1:2; {terms} does not")
    if event.kind == "consolidation" and event.left <= event.right:
        raise InputError(f"a consolidation turns X shares into fewer, as in 5:1; {terms} does not")


def check_class_code(code: str) -> None:
    if not re.fullmatch("[A-Z0-9]{3}", code):
        raise InputError(f"a class code is three capitals or digits, not {code[:20]!r}")


def adjustment_ratio(rules: AdjustmentRules, event: CapitalEvent, close: Scaled | None) -> Ratio:
    """Return the event's adjustment ratio and an explanation.

    `close` is the share's last close before the ex-date. A close in the event overrides it.
    """
    check_event(event)
    close = event.close or close
    if event.ratio is not None or event.kind == "ratio":
        return _published(event, event.ratio or 0)
    match event.kind:
        case "bonus" | "split" | "consolidation":
            exact = 1 / share_factor(event)
        case "rights":
            new, held = event.left, event.right
            exact = (held + Fraction(new * event.amount, _needed(close))) / (new + held)
        case "cash":
            close = _needed(close)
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
        case unknown:
            assert_never(unknown)
    ratio = _half_up(exact, rules.ratio_places)
    if event.kind == "rights" and ratio >= ONE:
        return Ratio(None, f"the rights have no value: the ratio is {show(ratio)}")
    if ratio == 0:
        raise InputError(f"the ratio rounds to 0 at {rules.ratio_places} places")
    return Ratio(ratio, f"the ratio is {show(ratio, rules.ratio_places)}")


def _published(event: CapitalEvent, ratio: Scaled) -> Ratio:
    """Take the exchange's ratio as it is, unless it cannot be the ratio of this event."""
    if ratio <= 0 or places_of(ratio) >= PLACES:
        raise InputError(f"a ratio is more than 0, with at most {PLACES - 1} decimals")
    if event.kind != "ratio":
        # A payout on the same day lowers the ratio that the change in shares gives. Nothing but
        # rounding raises it.
        most = _half_up(1 / share_factor(event), PLACES)
        if ratio > most + (0 if most == ONE else _ROUNDING):
            raise InputError(
                f"the ratio of this {event.kind} cannot be {show(ratio)}, which is above "
                f"{show(_half_up(Fraction(most, ONE), 4))}"
            )
    if ratio == ONE:
        return Ratio(None, "the published ratio is 1")
    remark = ", and holdings of the share stay as they are" if event.kind == "ratio" else ""
    return Ratio(ratio, f"the published ratio is {show(ratio)}{remark}")


def adjusted_terms(
    rules: AdjustmentRules, ratio: Scaled, strike: Scaled, size: Scaled
) -> tuple[Scaled, Scaled]:
    """Return the new strike, and the contract size that keeps the contract's value."""
    new_strike = _half_up(Fraction(strike * ratio, ONE * ONE), rules.strike_places)
    if new_strike == 0:
        raise InputError(f"a ratio of {show(ratio)} takes the strike {show(strike)} to 0")
    new_size = _half_up(Fraction(strike * size, new_strike * ONE), rules.size_places)
    if new_size == 0:
        raise InputError(f"a ratio of {show(ratio)} takes the contract size {show(size)} to 0")
    return new_strike, new_size


def adjusted_series(
    rules: AdjustmentRules, ratio: Scaled, listed: Iterable[Series], new_class: str
) -> Steps[dict[str, Series]]:
    """Return each adjusted series by its old symbol."""
    check_class_code(new_class)
    adjusted: dict[str, Series] = {}
    came_from: dict[str, str] = {}
    new_terms = cache(partial(adjusted_terms, rules, ratio))
    for old in listed:
        yield 1
        strike, size = new_terms(old.strike, old.contract_size)
        week = old.expiry.day if old.weekly else None
        notation = Notation(new_class, strike, old.is_call, old.month, week)
        symbol = write_hkats(notation, rules.strike_places)
        if came_from.setdefault(symbol, old.symbol) != old.symbol:
            raise InputError(f"{came_from[symbol]} and {old.symbol} would both become {symbol}")
        adjusted[old.symbol] = replace(
            old, symbol=symbol, class_code=new_class, strike=strike, contract_size=size
        )
    return adjusted


def share_factor(event: CapitalEvent) -> Fraction:
    """Return how many shares one share becomes.

    It is 1 for rights, which the holder must take up, and for cash, which the custodian pays.
    A ratio alone says nothing about the shares.
    """
    match event.kind:
        case "bonus":
            new, held = event.left, event.right
            return Fraction(new + held, held)
        case "split" | "consolidation":
            before, after = event.left, event.right
            return Fraction(after, before)
        case "rights" | "cash" | "ratio":
            return Fraction(1)
        case unknown:
            assert_never(unknown)


def _needed(close: Scaled | None) -> Scaled:
    if not close:
        raise InputError("the adjustment needs the share's close on the day before the ex-date")
    return close


def _half_up(value: Fraction, places: int) -> Scaled:
    step: int = 10 ** (PLACES - min(places, PLACES))
    return int(value * ONE / step + Fraction(1, 2)) * step

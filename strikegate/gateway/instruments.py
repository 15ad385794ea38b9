"""Finds the series that a message names: by symbol or id, or by class, expiry, type and strike."""

import re
from typing import Final

from strikegate.codecs.fix import errors, tags
from strikegate.codecs.fix.errors import FieldError
from strikegate.codecs.fix.message import Fields
from strikegate.codecs.fix.values import format_date
from strikegate.gateway.fields import read_date, read_name, read_number
from strikegate.model.numbers import show
from strikegate.state.instruments import LiveSeries
from strikegate.state.state import State

INSTRUMENT_TAGS: Final = frozenset(
    {
        tags.SYMBOL,
        tags.SECURITY_ID,
        tags.MATURITY_MONTH_YEAR,
        tags.PUT_OR_CALL,
        tags.STRIKE_PRICE,
        tags.MATURITY_DAY,
        tags.CFI_CODE,
        tags.MATURITY_DATE,
    }
)
NO_SYMBOL: Final = "[N/A]"
_IS_CALL: Final = {"OC": True, "OP": False}  # by the start of CFICode(461)
_MONTHS: Final = frozenset([f"{month:02}" for month in range(1, 13)])
_MONTH_YEAR: Final = re.compile(r"\d{4}(0[1-9]|1[0-2])(\d\d|w[1-5])?", re.ASCII)


def read_symbol(state: State, fields: Fields, default: str | None = None) -> str:
    """The series' symbol or, if the fields fit none, a description that is refused as unlisted."""
    given = fields.get(tags.SYMBOL, default)
    if tags.SECURITY_ID in fields:
        given = _by_security_id(state, given, fields[tags.SECURITY_ID])
    symbol = read_name(tags.SYMBOL, given)
    if (
        tags.STRIKE_PRICE in fields
        or tags.MATURITY_MONTH_YEAR in fields
        or tags.PUT_OR_CALL in fields
        or tags.MATURITY_DATE in fields
        or tags.CFI_CODE in fields
        or tags.MATURITY_DAY in fields
    ):
        return _by_terms(state, symbol, fields)
    return symbol


def _by_security_id(state: State, symbol: str | None, security_id: str) -> str | None:
    """The id, where it names a series and Symbol is absent or only that series' class."""
    if symbol is None or symbol == NO_SYMBOL:
        return read_name(tags.SECURITY_ID, security_id)
    series = state.series.get(security_id) or state.strategies.by_symbol.get(security_id)
    return security_id if series is not None and series.option_class.code == symbol else symbol


def _by_terms(state: State, symbol: str, fields: Fields) -> str:
    strike = (
        read_number(tags.STRIKE_PRICE, fields[tags.STRIKE_PRICE])
        if tags.STRIKE_PRICE in fields
        else None
    )
    named = state.series.get(symbol)
    option_class = state.classes.get(symbol)
    if named is None and option_class is None:
        return symbol
    is_call, month, day = _read_type(fields), _read_month(fields), _read_day(fields)

    if named is not None:
        candidates = [named] if strike is None or named.strike == strike else []
    else:
        assert option_class is not None
        if strike is None:
            if is_call is None and not month and not day:
                return symbol
            # Taken as the whole class, a cancel of its March calls would cancel everything.
            raise FieldError(tags.STRIKE_PRICE, errors.REQUIRED_TAG_MISSING)
        if is_call is None:
            raise FieldError(tags.PUT_OR_CALL, errors.REQUIRED_TAG_MISSING)
        if not month and not day:
            raise FieldError(tags.MATURITY_MONTH_YEAR, errors.REQUIRED_TAG_MISSING)
        candidates = option_class.by_strike.get(strike, [])
        if not day and len(month) == 6:
            candidates = [series for series in candidates if not series.spec.weekly]
    found = [
        series
        for series in candidates
        if is_call in (None, series.is_call) and _expires(series, month, day)
    ]
    if len(found) == 1:
        return found[0].symbol
    kind = "" if is_call is None else "call" if is_call else "put"
    at = "" if strike is None else f"at {show(strike)}"
    return " ".join([word for word in (symbol, day or month, kind, at) if word])


def _read_type(fields: Fields) -> bool | None:
    put_or_call, cfi_code = fields.get(tags.PUT_OR_CALL), fields.get(tags.CFI_CODE, "")[:2]
    by_cfi = _IS_CALL.get(cfi_code)
    if put_or_call is None:
        return by_cfi
    if put_or_call not in ("0", "1") or by_cfi not in (None, put_or_call == "1"):
        raise FieldError(tags.PUT_OR_CALL, errors.VALUE_INCORRECT)
    return put_or_call == "1"


def _read_month(fields: Fields) -> str:
    month = fields.get(tags.MATURITY_MONTH_YEAR, "")
    is_bare = month[4:] in _MONTHS and month.isascii() and month.isdigit()  # the pattern is slow
    if month and not is_bare and not _MONTH_YEAR.fullmatch(month):
        raise FieldError(tags.MATURITY_MONTH_YEAR, errors.INCORRECT_FORMAT)
    return month


def _read_day(fields: Fields) -> str:
    month = fields.get(tags.MATURITY_MONTH_YEAR, "")
    if tags.MATURITY_DATE in fields:
        return format_date(read_date(tags.MATURITY_DATE, fields[tags.MATURITY_DATE]))
    if tags.MATURITY_DAY in fields:
        return format_date(
            read_date(tags.MATURITY_DAY, month[:6] + fields[tags.MATURITY_DAY].rjust(2, "0"))
        )
    return month if len(month) == 8 and month.isdigit() else ""


def _expires(series: LiveSeries, month: str, day: str) -> bool:
    spec = series.spec
    if day and day != format_date(spec.expiry):
        return False
    if month and month[:6] != spec.month.replace("-", ""):
        return False
    return month[6:7] != "w" or (spec.weekly and int(month[7]) == (spec.expiry.day + 6) // 7)

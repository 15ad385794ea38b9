"""The form that a value of each of the dictionary's types must have."""

import re
from typing import Final

from strikegate.codecs.fix.dictionary import Field
from strikegate.codecs.fix.values import parse_date, parse_timestamp

_DECIMAL: Final = r"-?(\d+(\.\d*)?|\.\d+)"
_CLOCK: Final = r"([01]\d|2[0-3]):[0-5]\d"
_SECONDS: Final = r":([0-5]\d|60)(\.(\d{3}){1,4})?"
_ZONED: Final = rf"{_CLOCK}({_SECONDS})?(Z|[+-](0\d|1[0-4])(:[0-5]\d)?)?"
_MONTH: Final = r"\d{4}(0[1-9]|1[0-2])"
_DAY: Final = r"(0[1-9]|[12]\d|3[01])"

_PATTERNS: Final = {
    kind: re.compile(pattern, re.ASCII | re.DOTALL)
    for kinds, pattern in [
        ("INT", r"-?\d+"),
        ("LENGTH NUMINGROUP SEQNUM TAGNUM", r"\d+"),
        ("DAYOFMONTH", r"0*([1-9]|[12]\d|3[01])"),
        ("FLOAT QTY QUANTITY PRICE PRICEOFFSET AMT PERCENTAGE", _DECIMAL),
        ("CHAR", r"."),
        ("BOOLEAN", r"[YN]"),
        ("MULTIPLECHARVALUE", r"\S( \S)*"),
        ("UTCTIMEONLY", _CLOCK + _SECONDS),
        ("MONTHYEAR", rf"{_MONTH}({_DAY}|w[1-5])?"),
        ("TZTIMEONLY", _ZONED),
        ("TZTIMESTAMP", rf"{_MONTH}{_DAY}-{_ZONED}"),
    ]
    for kind in kinds.split()
}
_DATES: Final = frozenset({"UTCDATE", "UTCDATEONLY", "LOCALMKTDATE", "DATE"})

_LISTS: Final = frozenset({"MULTIPLEVALUESTRING", "MULTIPLESTRINGVALUE", "MULTIPLECHARVALUE"})


def is_free_text(kind: str) -> bool:
    return kind not in _PATTERNS and kind not in _DATES and kind != "UTCTIMESTAMP"


def is_allowed(field: Field, value: str) -> bool:
    """Whether `value` has the field's format, and is among its values if it lists any."""
    allowed = field.values
    if value in allowed:
        return True  # even "99" for a CHAR, as the standard's own dictionaries have it
    return is_well_formed(field.kind, value) and (
        not allowed
        or (field.kind in _LISTS and allowed.issuperset(value.split(" ")))
        or (field.kind == "INT" and (value.lstrip("0") or "0") in allowed)
    )


def is_well_formed(kind: str, value: str) -> bool:
    """Whether `value` has the format of the FIX type `kind`. Unknown types are free text."""
    pattern = _PATTERNS.get(kind)
    if pattern is not None:
        return pattern.fullmatch(value) is not None
    try:
        if kind == "UTCTIMESTAMP":
            parse_timestamp(value)
        elif kind in _DATES:
            parse_date(value)
    except ValueError:
        return False
    return True

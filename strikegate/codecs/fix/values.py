"""FIX's own grammar for integers, dates, times and text. Decimals are in `model.numbers`."""

import re
from collections.abc import Callable
from datetime import date
from typing import Final

from strikegate.codecs.fix.wire import conform

_NS_PER_SECOND: Final = 1_000_000_000
_EPOCH_DAY: Final = 719_163
_MAX_INT_DIGITS: Final = 18
_CACHE_ENTRIES: Final = 256
_TIMESTAMP: Final = re.compile(r"(\d{8})-([01]\d|2[0-3]):([0-5]\d):([0-5]\d|60)", re.ASCII)
_CONTROL: Final = re.compile(r"[\x00-\x1f\x7f-\x9f]")

# A batch carries few distinct times, so each is worked out once.
_parsed: Final[dict[str, int]] = {}
_parsed_seconds: Final[dict[str, int]] = {}
_formatted: Final[dict[int, str]] = {}
_formatted_seconds: Final[dict[int, str]] = {}
_known_timestamp: Final[Callable[[str], int | None]] = (
    _parsed.get if conform is None else conform.usual_timestamp
)


def parse_int(text: str) -> int:
    """An optional minus and ASCII digits; `int` alone would also take `1_0`, `+1` and spaces."""
    digits = text[1:] if text.startswith("-") else text
    if not (digits.isascii() and digits.isdigit()):
        raise ValueError(f"{text[:40]!r} is not an integer")
    if len(digits) <= _MAX_INT_DIGITS:
        return int(text)
    if digits[:-_MAX_INT_DIGITS].strip("0"):
        raise ValueError(f"{text[:40]!r} has more than {_MAX_INT_DIGITS} digits")
    value = int(digits[-_MAX_INT_DIGITS:])
    return -value if text.startswith("-") else value


def parse_date(text: str) -> date:
    """YYYYMMDD."""
    if len(text) == 8 and text.isascii() and text.isdigit():
        try:
            return date(int(text[:4]), int(text[4:6]), int(text[6:]))
        except ValueError:
            pass
    raise ValueError(f"{text[:40]!r} is not a date (YYYYMMDD)")


def format_date(day: date) -> str:
    return day.isoformat().replace("-", "")


def parse_timestamp(text: str) -> int:
    """A UTCTimestamp with 0, 3, 6, 9 or 12 decimals, as nanoseconds since 1970."""
    known = _known_timestamp(text)
    if known is not None:
        return known
    value = _parse_seconds(text[:17])
    if len(text) > 17:
        fraction = text[18:]
        well_formed = text[17] == "." and fraction.isascii() and fraction.isdigit()
        if not well_formed or len(fraction) not in (3, 6, 9, 12):
            raise ValueError(f"{text[:40]!r} does not have 3, 6, 9 or 12 decimals")
        value += int((fraction + "000000")[:9])
    if len(_parsed) >= _CACHE_ENTRIES:
        _parsed.clear()
    _parsed[text] = value
    return value


def _parse_seconds(text: str) -> int:
    known = _parsed_seconds.get(text)
    if known is not None:
        return known
    match = _TIMESTAMP.fullmatch(text)
    if match is None:
        raise ValueError(f"{text!r} is not a timestamp (YYYYMMDD-HH:MM:SS)")
    days = parse_date(match[1]).toordinal() - _EPOCH_DAY
    seconds = ((days * 24 + int(match[2])) * 60 + int(match[3])) * 60 + int(match[4])
    if len(_parsed_seconds) >= _CACHE_ENTRIES:
        _parsed_seconds.clear()
    _parsed_seconds[text] = seconds * _NS_PER_SECOND
    return seconds * _NS_PER_SECOND


def format_timestamp(time_ns: int) -> str:
    """A UTCTimestamp to the millisecond."""
    time_ms = time_ns // 1_000_000
    text = _formatted.get(time_ms)
    if text is None:
        if len(_formatted) >= _CACHE_ENTRIES:
            _formatted.clear()
        text = _formatted[time_ms] = format_timestamp_to(time_ns, 3)
    return text


def format_timestamp_to(time_ns: int, decimals: int) -> str:
    seconds = time_ns // _NS_PER_SECOND
    text = _formatted_seconds.get(seconds)
    if text is None:
        day = format_date(date.fromordinal(seconds // 86_400 + _EPOCH_DAY))
        text = f"{day}-{seconds // 3600 % 24:02}:{seconds // 60 % 60:02}:{seconds % 60:02}"
        if len(_formatted_seconds) >= _CACHE_ENTRIES:
            _formatted_seconds.clear()
        _formatted_seconds[seconds] = text
    if not decimals:
        return text
    return text + "." + str(time_ns % _NS_PER_SECOND + _NS_PER_SECOND)[1 : decimals + 1]


def clean_text(text: str, max_length: int = 512) -> str:
    """Make any text safe as one field's value or as part of one log line."""
    text = text[:max_length]
    if text.isascii() and text.isprintable():
        return text
    return _CONTROL.sub(" ", text).encode("latin-1", "replace").decode("latin-1")

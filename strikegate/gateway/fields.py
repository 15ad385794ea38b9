"""Reads and writes fields' typed values. A malformed one raises FieldError."""

from datetime import date
from typing import Final

from strikegate.codecs.fix import errors
from strikegate.codecs.fix.errors import FieldError
from strikegate.codecs.fix.message import Fields
from strikegate.codecs.fix.values import parse_date, parse_timestamp
from strikegate.codecs.fix.wire import conform
from strikegate.model.numbers import Scaled, parse, show

MAX_NAME_LENGTH: Final = 128
_CACHE_ENTRIES: Final = 8192
_CACHED_LENGTH: Final = 32
_WRITTEN_ENTRIES: Final = 16381  # a prime, so that round numbers spread evenly

# A market repeats few prices and sizes, so each is converted once.
_read: Final[dict[str, int]] = {}


class _WrittenNumber:
    def __init__(self, value: Scaled, places: int) -> None:
        self.value = value
        self.places = places
        self.text = show(value, places)


# A number has one place here, by its remainder. Compiled, a dict would box and hash it each time.
_written: Final = [_WrittenNumber(0, 0)] * _WRITTEN_ENTRIES


def read_name(tag: int, text: str | None) -> str:
    """An id, account or symbol. These are kept all day, so their length is bounded."""
    if text is None:
        raise FieldError(tag, errors.REQUIRED_TAG_MISSING)
    if not text:
        raise FieldError(tag, errors.TAG_WITHOUT_VALUE)
    if len(text) > MAX_NAME_LENGTH:
        raise FieldError(tag, errors.VALUE_INCORRECT, f"Longer than {MAX_NAME_LENGTH} characters")
    return text


def read_number(tag: int, text: str | None) -> Scaled:
    if text is None:
        raise FieldError(tag, errors.REQUIRED_TAG_MISSING)
    value = _read.get(text)
    if value is None:
        try:
            value = (conform is not None and conform.usual_decimal(text)) or parse(text)
        except ValueError:
            raise FieldError(tag, errors.INCORRECT_FORMAT) from None
        if len(text) <= _CACHED_LENGTH:
            if len(_read) >= _CACHE_ENTRIES:
                _read.clear()
            _read[text] = value
    return value


def read_time(tag: int, text: str | None) -> int:
    if text is None:
        raise FieldError(tag, errors.REQUIRED_TAG_MISSING)
    try:
        return parse_timestamp(text)
    except ValueError:
        raise FieldError(tag, errors.INCORRECT_FORMAT) from None


def read_date(tag: int, text: str) -> date:
    try:
        return parse_date(text)
    except ValueError:
        raise FieldError(tag, errors.INCORRECT_FORMAT) from None


def write_number(value: Scaled, places: int) -> str:
    at = (value + places) % _WRITTEN_ENTRIES
    written = _written[at]
    if written.value != value or written.places != places:
        written = _written[at] = _WrittenNumber(value, places)
    return written.text


def echo(fields: Fields, *tags: int) -> str:
    """Those of `tags` that the request had, as it had them."""
    text = ""
    for tag in tags:
        if value := fields.get(tag):
            text += f"{tag}={value}\x01"
    return text

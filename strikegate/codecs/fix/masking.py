"""Overwrites the secrets in FIX bytes with asterisks, and leaves every other byte in its place.

Where it cannot tell how far a secret goes, it hides all up to the message's CheckSum.
"""

import re
from typing import Final

from strikegate.codecs.fix import errors, tags
from strikegate.codecs.fix.errors import FieldError
from strikegate.codecs.fix.message import Message
from strikegate.codecs.fix.standard import LENGTH_TAG_OF, SECRET_TAGS
from strikegate.codecs.fix.wire import find_secret

# Past this many in a message, the rest goes in one stroke, which bounds the work.
_MOST_SECRETS: Final = 16
_TRAILER: Final = re.compile(rb"[\x01|]10=\d{3}[\x01|]?\Z")
_BEFORE_A_MESSAGE: Final = re.compile(rb"(?=8=FIX[^\x01|]{0,8}[\x01|]9=)")
_HAS_CREDENTIALS: Final = re.compile(rb"35=(A|BE)(?![A-Z])")
_FIELD: Final = re.compile(rb"\d{1,9}=")
# Equals signs at the very end are the padding of an id in base 64.
_RUN_ON: Final = re.compile(f"({'|'.join(map(str, sorted(SECRET_TAGS)))})=(?=[^=]|=.)", re.DOTALL)
# Two digits and an equals sign may be anybody's text, so these count only with their length field.
_SHORT_TAGS: Final = frozenset({tags.SECURE_DATA, tags.RAW_DATA})
_LENGTHS: Final = {
    b"%d=" % tag: re.compile(rb"\x01%d=(\d{1,9})(?=\x01)" % LENGTH_TAG_OF[tag])
    for tag in SECRET_TAGS
    if tag in LENGTH_TAG_OF
}


def mask_message(raw: bytes) -> bytes:
    """Mask one message whose fields could all be read."""
    start = find_secret(raw, 0)
    if start < 0:
        return raw
    masked = bytearray(raw)
    for _ in range(_MOST_SECRETS):
        end = _end_of_secret(raw, start)
        masked[start:end] = b"*" * (end - start)
        start = find_secret(raw, end)
        if start < 0:
            return bytes(masked)
    return _mask_from(bytes(masked), start)


def mask_garbled(data: bytes, trusts_start: bool) -> bytes:
    """Mask bytes that could not be read as messages.

    Unless `trusts_start`, whatever comes before the first BeginString is hidden whole: it may be
    the rest of a password, or another protocol's credentials.
    """
    first, *rest = _BEFORE_A_MESSAGE.split(data)
    head = _mask_piece(first) if trusts_start else b"*" * len(first)
    return b"".join([head, *[_mask_piece(piece) for piece in rest]])


def contain_passwords(message: Message) -> None:
    """Keep a password that has lost its delimiter from being taken as part of another value.

    Ids, accounts and symbols are echoed and journaled as they are, so one that runs on into a
    password makes the message malformed. A Text only loses the rest of its words.
    """
    if find_secret(message.raw, 0) < 0:
        return
    pairs = message.pairs()
    message.fields = masked = dict(message.fields)
    for at, (tag, value) in enumerate(pairs):
        found = None if tag in SECRET_TAGS or tag in LENGTH_TAG_OF else _run_on(value, masked)
        if found is None:
            continue
        pairs[at] = tag, value[: found.end()].ljust(len(value), "*")
        if masked.get(tag) == value:
            masked[tag] = pairs[at][1]
        if tag != tags.TEXT:
            flaw = FieldError(tag, errors.INCORRECT_FORMAT, f"The value runs into tag {found[1]}")
            message.field_errors = message.field_errors or [flaw]


def _run_on(value: str, fields: dict[int, str]) -> re.Match[str] | None:
    for found in _RUN_ON.finditer(value):
        tag = int(found[1])
        if tag not in _SHORT_TAGS or LENGTH_TAG_OF[tag] in fields:
            return found
    return None


def _mask_piece(piece: bytes) -> bytes:
    start = find_secret(piece, 0)
    if start >= 0:
        piece = _mask_from(piece, start)
    if _HAS_CREDENTIALS.search(piece):
        # What has no tag may be a password that lost its own.
        parts = piece.split(b"\x01")
        return b"\x01".join([part if _FIELD.match(part) else b"*" * len(part) for part in parts])
    return piece


def _end_of_secret(raw: bytes, start: int) -> int:
    for name, pattern in _LENGTHS.items():
        if raw.endswith(name, 0, start):
            lengths = [int(length) for length in pattern.findall(raw, 0, start)]
            end = start + lengths[-1] if lengths else len(raw)
            return end if raw[end : end + 1] == b"\x01" else _end_of_body(raw, start)
    end = raw.find(b"\x01", start)
    return end if end >= 0 else len(raw)


def _end_of_body(data: bytes, start: int) -> int:
    trailer = _TRAILER.search(data, max(start, len(data) - 8))
    return trailer.start() if trailer else len(data)


def _mask_from(data: bytes, start: int) -> bytes:
    end = _end_of_body(data, start)
    return data[:start] + b"*" * (end - start) + data[end:]

"""Byte scanning in Python. `_scan.c` is its twin; `wire` picks one.

Everything here works on whole strings at a time, because a loop over bytes or fields would cost
more than the rest of an order's handling.
"""

import re
from collections.abc import Container, Mapping
from typing import Final, Protocol
from zlib import adler32

from strikegate.codecs.fix.standard import HEADER_TAGS, LENGTH_TAG_OF, SECRET_TAGS, TRAILER_TAGS
from strikegate.codecs.fix.tags import CHECK_SUM, MSG_SEQ_NUM

BODY: Final = 0
HEADER: Final = 1
SPECIAL: Final = 2

_SPECIAL_TAGS: Final = TRAILER_TAGS | SECRET_TAGS | LENGTH_TAG_OF.keys()
# Each tag's kind, by its number. Tags past the end are of the body.
KINDS: Final[bytes] = bytes(
    [SPECIAL if tag in _SPECIAL_TAGS else int(tag in HEADER_TAGS) for tag in range(2048)]
)

_HEAD: Final = re.compile(rb"8=FIX[^\x01]{0,8}\x019=(\d{1,9})\x0135=")
_TAG: Final = re.compile(r"[1-9][0-9]{0,8}")
_VALUE: Final = r"[^\x01]++"
_SECRET: Final = re.compile(b"=(?:%s)" % b"|".join([b"(?<=%d=)" % tag for tag in SECRET_TAGS]))
_WHOLE_TAG: Final = re.compile(rb"[\x01|]([0-9]{1,9})=\Z")
_NOT_DELIMITERS: Final = bytes([byte for byte in range(256) if byte not in b"=\x01"])
_EQUALS: Final = ord("=")
_CHECKSUMS: Final = [f"{total:03}" for total in range(256)]
_TRAILERS: Final = [f"10={total}\x01".encode() for total in _CHECKSUMS]
_MAX_LAYOUTS: Final = 1024
_MAX_KEY_LENGTH: Final = 1024
# A pattern reads a message in half the time, but costs as much to compile as some fifty requests.
_USES_FOR_A_PATTERN: Final = 256
_MAX_PATTERNS: Final = 4
_MAX_PATTERN_TAGS: Final = 40
_LOOK_AHEAD_BYTES: Final = 1024

Scanned = tuple[dict[int, str], bytes, bool, int]

has_only: Final = frozenset.issuperset
has_none: Final = frozenset.isdisjoint


class ScannedFields(Protocol):
    """What the native scanner's fields can do besides being a mapping. `FieldSet` is the twin."""

    def pairs(self) -> list[tuple[int, str]]:
        """Every field that it spans, in order."""

    def select(self, among: Container[int], are_in: bool, /) -> list[tuple[int, str]]:
        """A message's fields whose tags are among these, or else are not."""

    def first_repeat(self, among: Container[int], /) -> int:
        """The first of these tags to come a second time, or 0."""

    def entries(
        self, count_tag: int, delimiter_tag: int, member_tags: Container[int], most: int, /
    ) -> list[Mapping[int, str]] | None:
        """The fields of each entry of a group; None if anything about the group is amiss."""


class _Layout:
    """A sequence of tags and what is derived from it. Clients use few, so each is cached."""

    __slots__ = ("delimiters", "plain", "repeats", "tags", "uses")

    def __init__(self, names: list[str]) -> None:
        self.tags = [int(name) if _TAG.fullmatch(name) else 0 for name in names]
        self.delimiters = b"=\x01" * len(names)
        self.repeats = len(set(self.tags)) != len(names)
        self.uses = 0
        kinds = [KINDS[tag] if tag < len(KINDS) else BODY for tag in self.tags[:-1]]
        header = kinds.count(HEADER)
        self.plain = (
            0 not in self.tags
            and self.tags[-1] == CHECK_SUM
            and SPECIAL not in kinds
            and BODY not in kinds[:header]
            and len(set(self.tags[:header])) == header
        )

    def pattern(self) -> re.Pattern[str]:
        """Matches a numbered message with just these tags, and has a group for each value."""
        forms = {MSG_SEQ_NUM: "[0-9]{1,9}+"}
        rest = "".join([f"{tag}=({forms.get(tag, _VALUE)})\x01" for tag in self.tags[1:]])
        return re.compile(f"8=(FIX[^\x01]{{0,8}})\x01{rest}")


_layouts: Final[dict[str, _Layout]] = {}
_patterns: Final[list[tuple[re.Pattern[str], list[int]]]] = []


def checksum(data: bytes) -> int:
    # Adler-32's low half is the sum of the bytes modulo 65,521, which 256 bytes cannot reach.
    if len(data) <= 256 or (len(data) <= 515 and data.isascii()):
        return adler32(data, 0) & 255
    return sum([adler32(data[at : at + 256], 0) for at in range(0, len(data), 256)]) & 255


def scan(data: bytes, start: int, stop: int, max_bytes: int) -> list[Scanned]:
    """The unbroken run of plain messages that begin from `start` and before `stop`.

    Each comes as its fields, its bytes, whether a tag repeats, and its MsgSeqNum if that is up to
    nine digits, or else -1. A plain message is whole, at most `max_bytes` long, rightly framed and
    in order, and has no data field, no secret, no empty value and no equals sign in a value.
    """
    found: list[Scanned] = []
    window = data[start : stop + _LOOK_AHEAD_BYTES]
    text = window.decode("latin-1")
    at, limit = 0, stop - start
    while at < limit:
        for pattern, tags in _patterns:
            match = pattern.match(text, at)
            if match is not None:
                values, end = match.groups(), match.end()
                raw = window[at:end]
                if (
                    end - at <= max_bytes
                    and values[1] == str(end - match.end(2) - 8)
                    and values[-1] == _CHECKSUMS[checksum(raw[:-7])]
                    and raw.count(_EQUALS) == len(tags)
                ):
                    fields = dict(zip(tags, values))  # noqa: B905
                    found.append((fields, raw, False, int(fields[MSG_SEQ_NUM])))
                    at = end
                    break
        else:
            scanned = _read(data, start + at, max_bytes)
            if scanned is None:
                break
            found.append(scanned)
            at += len(scanned[1])
    return found


def _read(data: bytes, start: int, max_bytes: int) -> Scanned | None:
    """A plain message of any layout."""
    head = _HEAD.match(data, start)
    if head is None:
        return None
    end = head.end() + int(head[1]) + 4
    if end > len(data) or end - start > max_bytes:
        return None
    raw = data[start:end]
    if raw[-7:] != _TRAILERS[checksum(raw[:-7])]:
        return None
    parts = raw.decode("latin-1").replace("=", "\x01").split("\x01")
    names, values = parts[:-1:2], parts[1::2]
    key = "=".join(names)
    layout = _layouts.get(key) or _learn(key, names)
    if not layout.plain or raw.translate(None, _NOT_DELIMITERS) != layout.delimiters:
        return None
    if not all(values):
        return None
    if layout.repeats:
        fields = dict(zip(reversed(layout.tags), reversed(values)))  # noqa: B905
    else:
        fields = dict(zip(layout.tags, values))  # noqa: B905
    text = fields.get(MSG_SEQ_NUM, "")
    number = int(text) if text.isdecimal() and len(text) <= 9 else -1
    if layout.repeats or number < 0:
        return fields, raw, layout.repeats, number
    layout.uses += 1
    if layout.uses == _USES_FOR_A_PATTERN and len(names) <= _MAX_PATTERN_TAGS:
        layout.uses = 0
        if all(tags is not layout.tags for _, tags in _patterns):
            _patterns[:] = [*_patterns[1 - _MAX_PATTERNS :], (layout.pattern(), layout.tags)]
    return fields, raw, False, number


def _learn(key: str, names: list[str]) -> _Layout:
    layout = _Layout(names)
    if len(key) <= _MAX_KEY_LENGTH:
        if len(_layouts) >= _MAX_LAYOUTS:
            _layouts.clear()
        _layouts[key] = layout
    return layout


def find_secret(data: bytes, start: int) -> int:
    """Where the value begins of the first secret whose equals sign is at `start` or later, or -1.

    A secret's tag counts anywhere, since the delimiter before it may be lost, unless it is the end
    of another whole tag, as 96 is of 296.
    """
    while found := _SECRET.search(data, start):
        start = found.end()
        whole = _WHOLE_TAG.search(data, max(0, start - 11), start)
        if whole is None or int(whole[1]) in SECRET_TAGS:
            return start
    return -1

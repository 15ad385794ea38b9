"""A received message, and the entries of its repeating groups."""

from __future__ import annotations

from collections.abc import Container, Mapping
from typing import Final, TypeAlias, cast

from mypy_extensions import mypyc_attr

from strikegate.codecs.fix import errors, tags
from strikegate.codecs.fix.errors import FieldError, GarbledError
from strikegate.codecs.fix.pairs import first_values, split_pairs
from strikegate.codecs.fix.scan import ScannedFields, checksum
from strikegate.codecs.fix.standard import LENGTH_TAG_OF, SECRET_TAGS
from strikegate.codecs.fix.values import parse_int
from strikegate.codecs.fix.wire import has_none

Fields: TypeAlias = Mapping[int, str]
"""Values by tag. Never take it for a dict: the native scanner has a type of its own."""

MAX_GROUP_ENTRIES: Final = 10_000

# Each third-party routing tag of a request, and the tag that carries its value in the reply.
_MAX_REPLY_ID_LENGTH: Final = 1024
_REPLY_TAGS: Final = (
    (tags.ON_BEHALF_OF_COMP_ID, tags.DELIVER_TO_COMP_ID),
    (tags.ON_BEHALF_OF_SUB_ID, tags.DELIVER_TO_SUB_ID),
    (tags.ON_BEHALF_OF_LOCATION_ID, tags.DELIVER_TO_LOCATION_ID),
    (tags.DELIVER_TO_COMP_ID, tags.ON_BEHALF_OF_COMP_ID),
    (tags.DELIVER_TO_SUB_ID, tags.ON_BEHALF_OF_SUB_ID),
    (tags.DELIVER_TO_LOCATION_ID, tags.ON_BEHALF_OF_LOCATION_ID),
)


@mypyc_attr(acyclic=True)
class FieldSet:
    """What a message and a group's entry have in common. Values are Latin-1 text."""

    __slots__ = ("_pairs", "fields")

    fields: Fields
    _pairs: list[tuple[int, str]] | None

    def pairs(self) -> list[tuple[int, str]]:
        """Every field, in the order in which it was sent."""
        raise NotImplementedError

    def __getitem__(self, tag: int) -> str:
        return self.fields[tag]

    def __contains__(self, tag: int) -> bool:
        return tag in self.fields

    def get(self, tag: int) -> str | None:
        return self.fields.get(tag)

    def require(self, tag: int) -> str:
        value = self.fields.get(tag)
        if value is None:
            raise FieldError(tag, errors.REQUIRED_TAG_MISSING)
        return value

    def require_int(self, tag: int) -> int:
        try:
            return parse_int(self.require(tag))
        except ValueError:
            raise FieldError(tag, errors.INCORRECT_FORMAT) from None

    def flag(self, tag: int) -> bool:
        """A Boolean field; false if it is absent."""
        value = self.fields.get(tag)
        if value is not None and value != "Y" and value != "N":
            raise FieldError(tag, errors.INCORRECT_FORMAT)
        return value == "Y"

    def groups(
        self,
        count_tag: int,
        delimiter_tag: int,
        member_tags: Container[int],
        max_entries: int = MAX_GROUP_ENTRIES,
    ) -> list[GroupEntry]:
        """The entries of a repeating group, none if it is absent.

        An entry runs to the next delimiter, so tags that the caller does not know are passed
        over. Its `fields` hold the delimiter and `member_tags`, which may not repeat within it.
        Leave out the tags of a nested group, and call `groups` on the entry for those.
        """
        fields = self.fields
        if not isinstance(fields, dict):
            scanned = cast(ScannedFields, fields)
            found = scanned.entries(count_tag, delimiter_tag, member_tags, max_entries)
            if found is not None:
                return [GroupEntry(each, None) for each in found]
        pairs = self.pairs()
        start = _position(pairs, count_tag)
        if start < 0:
            return []
        count = group_count(count_tag, pairs[start][1], max_entries)
        starts = [at for at in range(start + 1, len(pairs)) if pairs[at][0] == delimiter_tag]
        if len(starts) != count:
            raise FieldError(count_tag, errors.GROUP_COUNT_INCORRECT)
        if count and starts[0] != start + 1:
            raise FieldError(pairs[start + 1][0], errors.GROUP_OUT_OF_ORDER)
        starts.append(len(pairs))
        entries = []
        for at in range(count):
            own = pairs[starts[at] : starts[at + 1]]
            members = {delimiter_tag: own[0][1]}
            for tag, value in own[1:]:
                if tag in member_tags:
                    if tag in members:
                        raise FieldError(tag, errors.TAG_REPEATED)
                    members[tag] = value
            entries.append(GroupEntry(members, own))
        return entries


@mypyc_attr(acyclic=True)
class GroupEntry(FieldSet):
    __slots__ = ()

    def __init__(self, fields: Fields, pairs: list[tuple[int, str]] | None) -> None:
        self.fields = fields
        self._pairs = pairs

    def pairs(self) -> list[tuple[int, str]]:
        return self._pairs or cast(ScannedFields, self.fields).pairs()


@mypyc_attr(acyclic=True)
class Message(FieldSet):
    """`fields` has the first value of each tag of the header, body and trailer."""

    __slots__ = ("field_errors", "msg_type", "number", "raw", "repeats")

    def __init__(self, fields: Fields, raw: bytes, repeats: bool, number: int) -> None:
        self.fields = fields
        self.msg_type = fields[tags.MSG_TYPE]
        self.raw = raw
        self.repeats = repeats
        # MsgSeqNum, or a negative number if there is none to be read.
        self.number = number if number >= 0 else _any_number(fields)
        self.field_errors: list[FieldError] | None = None
        self._pairs = None

    @property
    def poss_dup(self) -> bool:
        return self.fields.get(tags.POSS_DUP_FLAG) == "Y"

    @property
    def poss_resend(self) -> bool:
        return self.fields.get(tags.POSS_RESEND) == "Y"

    def pairs(self) -> list[tuple[int, str]]:
        pairs = self._pairs
        if pairs is None:
            if not isinstance(self.fields, dict):
                pairs = cast(ScannedFields, self.fields).pairs()
            elif self.repeats:
                pairs = split_pairs(self.raw, LENGTH_TAG_OF, [])
            else:
                pairs = list(self.fields.items())
            self._pairs = pairs
        return pairs

    def select(self, among: frozenset[int], are_in: bool) -> list[tuple[int, str]]:
        """The fields whose tags are among these, or else are not, in order."""
        if not isinstance(self.fields, dict):
            return cast(ScannedFields, self.fields).select(among, are_in)
        return [pair for pair in self.pairs() if (pair[0] in among) is are_in]

    def forbid_repeats(self, once: Container[int]) -> None:
        """Refuse a second value for any tag in `once`, so that no reader can take the other one."""
        if self.repeats and (tag := self._first_repeat(once)):
            raise FieldError(tag, errors.TAG_REPEATED)

    def _first_repeat(self, among: Container[int]) -> int:
        if not isinstance(self.fields, dict):
            return cast(ScannedFields, self.fields).first_repeat(among)
        seen: set[int] = set()
        for tag, _ in self.pairs():
            if tag in among:
                if tag in seen:
                    return tag
                seen.add(tag)
        return 0

    def without(self, dropped: frozenset[int]) -> Message:
        """The message as if it had none of these tags. `raw` stays as it was sent."""
        if has_none(dropped, self.fields):
            return self
        fields = {tag: value for tag, value in self.fields.items() if tag not in dropped}
        message = Message(fields, self.raw, self.repeats, self.number)
        message._pairs = [pair for pair in self.pairs() if pair[0] not in dropped]
        return message

    def reply_header(self) -> str:
        """The OnBehalfOf and DeliverTo fields, swapped, for the header of a reply.

        One that is too long to be an id is left out, since every reply is journaled.
        """
        header = ""
        for tag, opposite in _REPLY_TAGS:
            value = self.fields.get(tag)
            if value and len(value) <= _MAX_REPLY_ID_LENGTH:
                header += f"{opposite}={value}\x01"
        return header

    def __repr__(self) -> str:
        shown = [f"{tag}={'***' if tag in SECRET_TAGS else value}" for tag, value in self.pairs()]
        return f"Message({'|'.join(shown)!r})"


def group_count(count_tag: int, text: str, max_entries: int) -> int:
    try:
        count = parse_int(text)
    except ValueError:
        raise FieldError(count_tag, errors.INCORRECT_FORMAT) from None
    if count > max_entries:
        raise FieldError(count_tag, errors.VALUE_INCORRECT, f"More than {max_entries} entries")
    return count


def _any_number(fields: Fields) -> int:
    try:
        return parse_int(fields.get(tags.MSG_SEQ_NUM, ""))
    except ValueError:
        return -1


def _position(pairs: list[tuple[int, str]], tag: int) -> int:
    found = -1
    for at in range(len(pairs)):
        if pairs[at][0] == tag:
            if found >= 0:
                raise FieldError(tag, errors.TAG_REPEATED)
            found = at
    return found


def decode(
    raw: bytes, lenient: bool = False, length_tag_of: dict[int, int] | None = None
) -> Message:
    """Read one whole message, or raise `GarbledError`. Lesser errors go in `field_errors`.

    `lenient` asks only for a MsgType, and not for a right BodyLength or CheckSum.
    """
    if lenient and not raw.endswith(b"\x01"):
        raw += b"\x01"
    field_errors: list[FieldError] = []
    pairs = split_pairs(raw, length_tag_of or LENGTH_TAG_OF, field_errors)
    fields = first_values(pairs, field_errors)
    if not lenient:
        _check_envelope(raw, pairs)
    elif tags.MSG_TYPE not in fields:
        raise GarbledError("there is no MsgType(35)")
    message = Message(fields, raw, len(fields) != len(pairs), -1)
    message._pairs = pairs
    message.field_errors = field_errors or None
    return message


def _check_envelope(raw: bytes, pairs: list[tuple[int, str]]) -> None:
    if [tag for tag, _ in pairs[:3]] != [tags.BEGIN_STRING, tags.BODY_LENGTH, tags.MSG_TYPE]:
        raise GarbledError("the first three tags are not 8, 9 and 35")
    body_start = len(pairs[0][1]) + len(pairs[1][1]) + 6
    if pairs[1][1].lstrip("0") != str(len(raw) - 7 - body_start):
        raise GarbledError("BodyLength(9) is wrong")
    if raw[-8:] != b"\x0110=%03d\x01" % checksum(raw[:-7]):
        raise GarbledError("CheckSum(10) is wrong")

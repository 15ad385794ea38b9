"""Strict checking of a message against a dictionary."""

from typing import Final

from strikegate.codecs.fix import errors
from strikegate.codecs.fix.dictionary import Dictionary, Field, Layout
from strikegate.codecs.fix.errors import FieldError
from strikegate.codecs.fix.formats import LISTS, is_well_formed
from strikegate.codecs.fix.message import MAX_GROUP_ENTRIES, Message, group_count
from strikegate.codecs.fix.tags import ADMIN_TYPES, LENGTH_TAG_OF

_FIRST_USER_TAG: Final = 5000


class Validator:
    """Before FIXT.1.1, `transport` and `application` are the same dictionary."""

    def __init__(
        self,
        transport: Dictionary,
        application: Dictionary,
        user_defined_fields: bool = True,
        allow_unknown_fields: bool = False,
        fields_out_of_order: bool = True,
    ) -> None:
        self._transport = transport
        self._application = application
        self._user_defined_fields = user_defined_fields
        self._allow_unknown_fields = allow_unknown_fields
        self._fields_out_of_order = fields_out_of_order
        data_fields = LENGTH_TAG_OF | transport.length_tag_of | application.length_tag_of
        # None if the standard table will do, which lets the framer use its fast scan.
        self.length_tag_of = None if data_fields == LENGTH_TAG_OF else data_fields

    def check(self, message: Message) -> None:
        """Raise `FieldError` for the first fault."""
        transport = self._transport
        source = self._application
        if message.msg_type in ADMIN_TYPES or message.msg_type not in source.messages:
            source = transport
        body = source.messages.get(message.msg_type)
        if body is None:
            raise FieldError(35, errors.INVALID_MSG_TYPE)
        for layout in (transport.header, body, transport.trailer):
            for tag in layout.required:
                message.require(tag)
        pairs = message.pairs()
        seen: set[int] = set()
        at = 0
        while at < len(pairs):
            tag = pairs[at][0]
            if tag in transport.header.places:
                at = self._take(pairs, at, transport.header, transport, seen)
            elif tag in transport.trailer.places:
                at = self._take(pairs, at, transport.trailer, transport, seen)
            elif tag in body.places:
                at = self._take(pairs, at, body, source, seen)
            elif self._overlooks(tag):
                at += 1
            else:
                known = tag in source.fields or tag in self._application.fields
                raise FieldError(tag, errors.TAG_NOT_IN_MESSAGE if known else errors.INVALID_TAG)
        for tag in body.required:
            if tag not in seen:  # it came only inside a group
                raise FieldError(tag, errors.REQUIRED_TAG_MISSING)

    def _overlooks(self, tag: int) -> bool:
        if tag >= _FIRST_USER_TAG:
            return not self._user_defined_fields
        return self._allow_unknown_fields

    def _take(
        self,
        pairs: list[tuple[int, str]],
        at: int,
        layout: Layout,
        source: Dictionary,
        seen: set[int],
    ) -> int:
        """Check one field, with its entries if it counts a group; return the next position."""
        tag, value = pairs[at]
        if tag in seen:
            raise FieldError(tag, errors.TAG_REPEATED)
        seen.add(tag)
        # An empty value has been refused already, unless the session allows it. MsgType has been
        # looked up, and under FIXT.1.1 the transport's list need not have the application's.
        if value and tag != 35:
            _check_value(source.fields[tag], value)
        group = layout.groups.get(tag)
        if group is None:
            return at + 1
        count = group_count(tag, value, MAX_GROUP_ENTRIES)
        at += 1
        entries = 0
        while at < len(pairs) and group.places.get(pairs[at][0]) == 0:
            at = self._take_entry(pairs, at, group, layout, source)
            entries += 1
        if entries != count:
            if not entries and at < len(pairs) and pairs[at][0] in group.places:
                raise FieldError(pairs[at][0], errors.GROUP_OUT_OF_ORDER)
            raise FieldError(tag, errors.GROUP_COUNT_INCORRECT)
        return at

    def _take_entry(
        self,
        pairs: list[tuple[int, str]],
        at: int,
        group: Layout,
        parent: Layout,
        source: Dictionary,
    ) -> int:
        seen: set[int] = set()
        last_place = -1
        while at < len(pairs):
            tag = pairs[at][0]
            place = group.places.get(tag)
            if place is None:
                if (
                    tag in source.fields
                    or tag in self._transport.fields
                    or not self._overlooks(tag)
                ):
                    break
                at += 1
                continue
            if (place == 0 and seen) or (tag in seen and tag in parent.places):
                break
            if place < last_place and tag not in seen and self._fields_out_of_order:
                raise FieldError(tag, errors.GROUP_OUT_OF_ORDER)
            last_place = place
            at = self._take(pairs, at, group, source, seen)
        for tag in group.required:
            if tag not in seen:
                raise FieldError(tag, errors.REQUIRED_TAG_MISSING)
        return at


def _check_value(field: Field, value: str) -> None:
    if not is_well_formed(field.kind, value):
        raise FieldError(field.tag, errors.INCORRECT_FORMAT)
    allowed = field.values
    if not allowed or value in allowed:
        return
    if field.kind in LISTS and allowed.issuperset(value.split(" ")):
        return
    if field.kind == "INT" and (value.lstrip("0") or "0") in allowed:
        return
    raise FieldError(field.tag, errors.VALUE_INCORRECT)

"""Strict checking of a message against a dictionary."""

from collections.abc import Callable
from types import ModuleType
from typing import Final

from strikegate.codecs.fix import errors, tags
from strikegate.codecs.fix.dictionary import Dictionary, Field, FieldLayout
from strikegate.codecs.fix.errors import FieldError
from strikegate.codecs.fix.formats import is_allowed, is_free_text, is_well_formed
from strikegate.codecs.fix.message import MAX_GROUP_ENTRIES, Fields, Message, group_count
from strikegate.codecs.fix.native_layouts import compile_layouts, switches_for
from strikegate.codecs.fix.standard import ADMIN_TYPES, LENGTH_TAG_OF
from strikegate.codecs.fix.wire import conform

_FIRST_USER_TAG: Final = 5000
_MAX_KNOWN_LAYOUTS: Final = 64
_MAX_KNOWN_TAGS: Final = 100


class DictionaryValidator:
    """Checks messages. Before FIXT.1.1, `transport` and `application` are one dictionary."""

    def __init__(
        self,
        transport: Dictionary,
        application: Dictionary,
        user_defined_fields: bool = True,
        allow_unknown_fields: bool = False,
        fields_out_of_order: bool = True,
        native: ModuleType | None = conform,
    ) -> None:
        self.transport = transport
        self.application = application
        self.fields_out_of_order = fields_out_of_order
        self._user_defined_fields = user_defined_fields
        self._allow_unknown_fields = allow_unknown_fields
        data_fields = LENGTH_TAG_OF | transport.length_tag_of | application.length_tag_of
        # None if the standard table will do.
        self.length_tag_of = None if data_fields == LENGTH_TAG_OF else data_fields
        self._layouts = {} if native is None else compile_layouts(native, transport, application)
        self._conforms: Callable[[object, Fields, int], bool] | None = (
            None if native is None else native.conforms
        )
        self._switches = switches_for(
            user_defined_fields, allow_unknown_fields, fields_out_of_order
        )
        # By MsgType and tags, where those were found sound and have no group: the fields to check.
        self._known: dict[tuple[str, tuple[int, ...]], list[Field]] = {}

    def is_sure_of(self, message: Message) -> bool:
        """A quick test, by the native tables. A message that fails it may still be valid."""
        layout, conforms = self._layouts.get(message.msg_type), self._conforms
        return (
            layout is not None
            and conforms is not None
            and conforms(layout, message.fields, self._switches)
        )

    def check(self, message: Message) -> None:
        """Raise `FieldError` for the first error: of structure if there is one, else of value."""
        if self.is_sure_of(message):
            return
        fields = message.fields
        key = message.msg_type, tuple(fields)
        known = None if message.repeats else self._known.get(key)
        if known is None:
            walk = self._walk(message)
            checked = [(field, value) for field, value in walk.values if _is_restricted(field)]
            if not (message.repeats or walk.met_group) and len(fields) <= _MAX_KNOWN_TAGS:
                if len(self._known) >= _MAX_KNOWN_LAYOUTS:
                    self._known.clear()
                self._known[key] = [field for field, _ in checked]
        else:
            checked = [(field, fields[field.tag]) for field in known]
        for field, value in checked:
            # An empty value has been refused already, unless the session allows it.
            if value and not is_allowed(field, value):
                has_format = is_well_formed(field.kind, value)
                raise FieldError(
                    field.tag, errors.VALUE_INCORRECT if has_format else errors.INCORRECT_FORMAT
                )

    def _walk(self, message: Message) -> "_Walk":
        source = self.application
        if message.msg_type in ADMIN_TYPES or message.msg_type not in source.messages:
            source = self.transport
        body = source.messages.get(message.msg_type)
        if body is None:
            raise FieldError(tags.MSG_TYPE, errors.INVALID_MSG_TYPE)
        for layout in (self.transport.header, body, self.transport.trailer):
            for tag in layout.required:
                message.require(tag)
        walk = _Walk(self, message.pairs())
        walk.message(body, source)
        return walk

    def overlooks(self, tag: int) -> bool:
        """Whether to pass over a tag that the dictionary does not have in this message."""
        if tag >= _FIRST_USER_TAG:
            return not self._user_defined_fields
        return self._allow_unknown_fields


class _Walk:
    """One pass through a message's fields, matching them to its layout."""

    def __init__(self, validator: DictionaryValidator, pairs: list[tuple[int, str]]) -> None:
        self.values: list[tuple[Field, str]] = []
        self.met_group = False
        self._validator = validator
        self._pairs = pairs
        self._at = 0

    def message(self, body: FieldLayout, source: Dictionary) -> None:
        transport = self._validator.transport
        seen: set[int] = set()
        while tag := self._tag():
            if tag in transport.header.places:
                self._field(transport.header, transport, seen)
            elif tag in transport.trailer.places:
                self._field(transport.trailer, transport, seen)
            elif tag in body.places:
                self._field(body, source, seen)
            elif self._validator.overlooks(tag):
                self._at += 1
            elif tag in source.fields:
                raise FieldError(tag, errors.TAG_NOT_IN_MESSAGE)
            else:
                raise FieldError(tag, errors.INVALID_TAG)
        _require(body, seen)

    def _tag(self) -> int:
        """The next tag, or 0 at the end."""
        return self._pairs[self._at][0] if self._at < len(self._pairs) else 0

    def _field(self, layout: FieldLayout, source: Dictionary, seen: set[int]) -> None:
        tag, value = self._pairs[self._at]
        self._at += 1
        if tag in seen:
            raise FieldError(tag, errors.TAG_REPEATED)
        seen.add(tag)
        # MsgType has been looked up, and under FIXT.1.1 the transport's list need not have the
        # application's.
        if tag != tags.MSG_TYPE:
            self.values.append((source.fields[tag], value))
        group = layout.groups.get(tag)
        if group is None:
            return
        self.met_group = True
        count = group_count(tag, value, MAX_GROUP_ENTRIES)
        entries = 0
        while group.places.get(self._tag()) == 0:
            self._entry(group, layout, source)
            entries += 1
        if count and not entries and self._tag() in group.places:
            raise FieldError(self._tag(), errors.GROUP_OUT_OF_ORDER)
        if entries != count:
            raise FieldError(tag, errors.GROUP_COUNT_INCORRECT)

    def _entry(self, group: FieldLayout, parent: FieldLayout, source: Dictionary) -> None:
        validator = self._validator
        seen: set[int] = set()
        last_place = 0
        while tag := self._tag():
            place = group.places.get(tag)
            if place is None:
                defined = tag in source.fields or tag in validator.transport.fields
                if defined or not validator.overlooks(tag):
                    break
                self._at += 1
            elif tag in seen and (place == 0 or tag in parent.places):
                break
            elif place < last_place and tag not in seen and validator.fields_out_of_order:
                raise FieldError(tag, errors.GROUP_OUT_OF_ORDER)
            else:
                last_place = place
                self._field(group, source, seen)
        _require(group, seen)


def _require(layout: FieldLayout, seen: set[int]) -> None:
    for tag in layout.required:
        if tag not in seen:
            raise FieldError(tag, errors.REQUIRED_TAG_MISSING)


def _is_restricted(field: Field) -> bool:
    return bool(field.values) or not is_free_text(field.kind)

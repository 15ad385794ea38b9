"""Compiles dictionaries to the tables by which `_conform.c` checks a scanned message."""

from contextlib import suppress
from functools import lru_cache, partial
from types import ModuleType
from typing import Final

from strikegate.codecs.fix import tags
from strikegate.codecs.fix.dictionary import Dictionary, FieldLayout
from strikegate.codecs.fix.formats import is_allowed, is_free_text
from strikegate.codecs.fix.standard import ADMIN_TYPES

# The formats that it knows, by its numbers for them. It asks `is_allowed` about any other.
_OTHER: Final = 0
_TEXT: Final = 1
_FORMATS: Final = {
    kind: number
    for number, kinds in [
        (2, "INT"),
        (3, "LENGTH NUMINGROUP SEQNUM TAGNUM"),
        (4, "FLOAT QTY QUANTITY PRICE PRICEOFFSET AMT PERCENTAGE"),
        (5, "CHAR"),
        (6, "UTCDATE UTCDATEONLY LOCALMKTDATE DATE"),
        (7, "MONTHYEAR"),
        (8, "UTCTIMEONLY"),
        (9, "UTCTIMESTAMP"),
    ]
    for kind in kinds.split()
}

_Row = tuple[object, ...]


def switches_for(user_defined_fields: bool, allow_unknown_fields: bool, keeps_order: bool) -> int:
    return allow_unknown_fields | (not user_defined_fields) << 1 | keeps_order << 2


@lru_cache(maxsize=32)
def compile_layouts(
    native: ModuleType, transport: Dictionary, application: Dictionary
) -> dict[str, object]:
    """By MsgType, one table for header, body and trailer. A type too large for one has none."""
    envelope = _Compiler(native, transport, transport)
    bodies = _Compiler(native, application, transport)
    layouts = {}
    for msg_type in transport.messages | application.messages:
        is_own = msg_type not in ADMIN_TYPES and msg_type in application.messages
        compiler = bodies if is_own else envelope
        body = compiler.source.messages.get(msg_type)
        if body is not None:
            parts = (envelope, transport.header), (envelope, transport.trailer), (compiler, body)
            with suppress(OverflowError):
                layouts[msg_type] = compiler.table(*parts)
    return layouts


class _Compiler:
    """Makes the rows for one dictionary's fields. Messages share most of them."""

    def __init__(self, native: ModuleType, source: Dictionary, transport: Dictionary) -> None:
        self.source = source
        self._native = native
        self._defined = frozenset(source.fields | transport.fields)
        self._rows: dict[tuple[int, bool, FieldLayout | None], _Row] = {}

    def table(self, *parts: tuple["_Compiler", FieldLayout]) -> object:
        """A tag that is in several parts belongs to the first."""
        required = {tag for _, layout in parts for tag in layout.required}
        rows: dict[int, _Row] = {}
        for compiler, layout in parts:
            for tag in layout.places:
                if tag not in rows:
                    rows[tag] = compiler._row(tag, tag in required, layout.groups.get(tag))
        return self._native.make_layout(tuple(rows.values()), self._defined)

    def _row(self, tag: int, is_required: bool, group: FieldLayout | None) -> _Row:
        row = self._rows.get((tag, is_required, group))
        if row is None:
            field = self.source.fields[tag]
            if tag == tags.MSG_TYPE or (not field.values and is_free_text(field.kind)):
                form = _TEXT
            else:
                form = _OTHER if field.values else _FORMATS.get(field.kind, _OTHER)
            usual = field.values or ("YN" if field.kind == "BOOLEAN" else "")
            letters = "".join([each for each in usual if len(each) == 1]).encode("ascii", "ignore")
            allows = partial(is_allowed, field)
            entry = None if group is None else self.table((self, group))
            row = tag, is_required, form, letters, field.values, allows, entry
            self._rows[tag, is_required, group] = row
        return row

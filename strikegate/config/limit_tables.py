"""House limits in the tables: their columns, and the table of limits by class."""

from functools import partial
from typing import Any

from msgspec.structs import replace

from strikegate.codecs.tables.columns import Choice, Column, Flag, Name, Number, Whole, Word
from strikegate.codecs.tables.headings import TableLayout
from strikegate.codecs.tables.reading import Row
from strikegate.codecs.tables.topics import listed
from strikegate.config import table_screens
from strikegate.config.names import Names
from strikegate.config.participants import standard_classes
from strikegate.model.house_limits import LIMIT_SETTINGS
from strikegate.model.numbers import ONE
from strikegate.model.reference import Account, ClassLimits, HouseLimits, OptionClass, Participant

_OTHER_HEADINGS = {
    "max_order_quantity": listed(
        """max_order_qty, max_order_size, max_qty, max_quantity, max_size, maximum_quantity,
        maximum_qty, maximum_order_quantity, maximum_order_size, max_qty_per_order,
        order_qty_limit, order_size_limit, 最大數量, 最大数量"""
    ),
    "max_order_value": listed(
        """max_value, maximum_value, maximum_order_value, max_order_premium, max_value_per_order,
        order_value_limit, 最大金額, 最大金额"""
    ),
    "close_only": ("closing_only", "reduce_only"),
}


def _column(name: str) -> Column:
    setting, also = LIMIT_SETTINGS[name], _OTHER_HEADINGS.get(name, ())
    match setting.kind:
        case "count":
            return Whole(name, also=also, at_least=setting.at_least, at_most=setting.at_most)
        case "amount":
            per_cent = ONE if name.endswith("_percent") else None
            return Number(name, also=also, at_least=0, per_cent=per_cent)
        case "switch":
            return Flag(name, also=also)
        case "action":
            return Choice(name, also=also, among=("refuse", "block"))
        case "classes":
            return Word(name, also=also)


LIMIT_COLUMNS = tuple(map(_column, LIMIT_SETTINGS))
CLASS_LIMITS = TableLayout(
    "class_limits",
    (
        Choice("scope", required=True, among=("participant", "account")),
        Name("name", required=True),
        Name("class", required=True, capitals=True),
        *(column for column in LIMIT_COLUMNS if LIMIT_SETTINGS[column.name].by_class),
    ),
    screen=table_screens.ACCOUNTS,
)


def take_limits(values: dict[str, Any], row: Row, classes: Names[OptionClass]) -> HouseLimits:
    """Take the house limits out of a row's values."""
    limits = {name: values.pop(name) for name in LIMIT_SETTINGS if name in values}
    if "classes" in limits:
        codes = limits["classes"].translate(str.maketrans(",;/|", "    ")).split()
        limits["classes"] = standard_classes(codes, classes, partial(row.error, "classes"))
    return HouseLimits(**limits)


def add_class_limits(
    rows: list[Row],
    participants: Names[Participant],
    accounts: Names[Account],
    classes: Names[OptionClass],
) -> None:
    """Give each party that the table names its rows."""
    seen = Names[None]("limit")
    for row in rows:
        if row.values.get("scope") == "account":
            _add(row, accounts, classes, seen)
        elif "scope" in row.values:
            _add(row, participants, classes, seen)


def _add(row: Row, parties: Names[Any], classes: Names[OptionClass], seen: Names[None]) -> None:
    party: Account | Participant | None = parties.find(row, "name")
    values = dict(row.values)
    named = [values["class"]] if "class" in values else []
    codes = standard_classes(named, classes, partial(row.error, "class"))
    if party is None or not codes:
        return
    name = party.name if isinstance(party, Account) else party.id
    seen.claim(row, "class", f"{codes[0]} for the {values['scope']} {name}")
    if row.ok:
        is_enforced = values.get("shadow") is False
        added = ClassLimits(codes[0], take_limits(values, row, classes), is_enforced)
        parties.add(name, replace(party, class_limits=(*party.class_limits, added)))

"""The values that requests and answers are made of."""

from collections.abc import Callable, Iterable, Mapping
from decimal import Decimal
from itertools import islice
from typing import Annotated, Any, Generic, Literal, TypeVar

from msgspec import Meta, Struct

from strikegate.codecs.tables.errors import hint
from strikegate.errors import InputError
from strikegate.model.numbers import PLACES, Scaled, parse, show
from strikegate.monitoring.pacing import Pacer
from strikegate.prices.feed import MAX_VOLATILITY

Item = TypeVar("Item")
Row = TypeVar("Row")

MAX_PAGE_ROWS = 500
_MOST_NAMES_FOR_A_HINT = 200
_PLACES_IN_A_GROUP = 10**7
_GROUPS_IN_A_PAGE = 1000
_MAX_EXPONENT = 40


class Exact:
    """A decimal in a request: a JSON string or number, read without passing through a float."""

    def __init__(self, scaled: Scaled) -> None:
        self.scaled = scaled

    def __str__(self) -> str:
        return show(self.scaled)


class Amount(Exact):
    """A decimal that is booked as given, and so is refused if it has more places than are kept."""


class Volatility(Exact):
    def __init__(self, scaled: Scaled) -> None:
        if not 0 < scaled <= MAX_VOLATILITY:
            most = show(MAX_VOLATILITY)
            raise ValueError(f"expected a fraction above 0 and up to {most}, such as 0.25 for 25%")
        super().__init__(scaled)


def decode_exact(kind: type[Exact], value: Any) -> Exact:
    if isinstance(value, Decimal) and abs(value.adjusted()) <= _MAX_EXPONENT:
        value = format(value, "f")
    if type(value) not in (str, int):
        raise ValueError('Expected a decimal number, such as "5.01"')
    text = str(value).strip()
    exact = kind(parse(text))
    if kind is Amount and text.partition(".")[2][PLACES:].strip("0"):
        raise ValueError(f"an amount has at most {PLACES} decimals")
    return exact


def scaled(value: Exact | None) -> Scaled | None:
    return None if value is None else value.scaled


Figure = Annotated[str, Meta(extra_json_schema={"format": "decimal"})]
"""A decimal in an answer."""


def figure(value: Scaled | None, places: int = 0) -> Figure | None:
    return None if value is None else show(value, places)


def about(description: str) -> Meta:
    """A field's description, for OpenAPI and `ctl --help`."""
    return Meta(description=description)


# Never blank, so that an empty shell variable cannot widen a change to everything.
Name = Annotated[str, Meta(min_length=1, max_length=200)]
AccountName = Annotated[Name, about("An account.")]
ParticipantName = Annotated[Name, about("A participant.")]
SessionName = Annotated[Name, about("A FIX session.")]
Symbol = Annotated[Name, about("A series.")]
Count = Annotated[int, Meta(ge=0, le=10**15)]
Switch = Literal["on", "off"]
Note = Annotated[str, Meta(max_length=200, description="Kept in the journal.")]


class Request(Struct, kw_only=True, forbid_unknown_fields=True, omit_defaults=True):
    pass


class Paged(Request, kw_only=True):
    limit: Annotated[int, Meta(ge=1, le=MAX_PAGE_ROWS, description="The most rows.")] = 100
    cursor: Annotated[Count, about("The `next` of the page before.")] = 0


class Page(Struct, Generic[Row]):
    rows: list[Row]
    next: Annotated[int | None, about("The cursor of the next page, if there may be one.")] = None


class Done(Struct):
    message: str


def page(items: Iterable[Item], asked: Paged, row: Callable[[Item], Row | None]) -> Page[Row]:
    """One page of rows. An item for which `row` gives None is left out, but counts to the limit."""
    taken = list(islice(items, asked.cursor, asked.cursor + asked.limit + 1))
    rows = [found for item in taken[: asked.limit] if (found := row(item)) is not None]
    return Page(rows, asked.cursor + asked.limit if len(taken) > asked.limit else None)


async def paced_rows(items: Page[Item], row: Callable[[Item], Row | None]) -> Page[Row]:
    """Make a page's rows with pauses, for those that may each need a mark worked out."""
    pacer, rows = Pacer(), []
    for item in items.rows:
        if (found := row(item)) is not None:
            rows.append(found)
        await pacer.yield_if_due()
    return Page(rows, items.next)


def page_across(
    groups: Iterable[Iterable[Item]], asked: Paged, row: Callable[[Item], Row | None]
) -> Page[Row]:
    """One page of the items of many groups. The cursor is a group and a place in it.

    So a late page costs no more than an early one. A page that finds only empty groups is short.
    """
    first, skipped = divmod(asked.cursor, _PLACES_IN_A_GROUP)
    rows: list[Row] = []
    left = asked.limit
    for number, group in enumerate(islice(groups, first, None), first):
        if number == first + _GROUPS_IN_A_PAGE:
            return Page(rows, number * _PLACES_IN_A_GROUP)
        taken = list(islice(group, skipped, skipped + left + 1))
        rows += [found for item in taken[:left] if (found := row(item)) is not None]
        if len(taken) > left:
            return Page(rows, number * _PLACES_IN_A_GROUP + skipped + left)
        left, skipped = left - len(taken), 0
    return Page(rows)


def find(kind: str, name: str, known: Mapping[str, Item]) -> Item:
    """Look a name up, or raise InputError with a suggestion."""
    if name not in known:
        # Suggest nothing among many names: finding the nearest would hold up trading.
        advice = hint(name, known) if len(known) <= _MOST_NAMES_FOR_A_HINT else ""
        raise InputError(f"there is no {kind} {name!r}{advice}")
    return known[name]


def one_of(asked: Request, *fields: str) -> tuple[Any, str]:
    """Which of the fields was given, and its value."""
    given = [(name, getattr(asked, name)) for name in fields if getattr(asked, name)]
    if len(given) != 1:
        raise InputError(f"give exactly one of: {', '.join(name.rstrip('_') for name in fields)}")
    return given[0][0].rstrip("_"), given[0][1]


def counted(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"

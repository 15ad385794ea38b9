"""Reads snapshots (W) and increments (X) from a price-feed session.

A message is applied whole, or is rejected and changes nothing.
"""

from typing import Final

from mypy_extensions import mypyc_attr

from strikegate.codecs.fix import errors, tags
from strikegate.codecs.fix.errors import BusinessReject, FieldError
from strikegate.codecs.fix.message import Fields, GroupEntry, Message
from strikegate.errors import InputError
from strikegate.gateway.client_session import ClientSession
from strikegate.gateway.fields import read_name, read_number
from strikegate.gateway.instruments import INSTRUMENT_TAGS, read_symbol
from strikegate.model.numbers import Scaled
from strikegate.prices.feed import NO_SIDE, Feed, Update

MAX_ENTRIES: Final = 2000
MAX_IDS_PER_SIDE: Final = 200

# MDEntryType(269)
_BID: Final = "0"
_OFFER: Final = "1"
_PRICES: Final = ("2", "3")  # trade, index value
_CLOSES: Final = ("5", "6")  # closing price, settlement price
_EMPTY_BOOK: Final = "J"
# MDUpdateAction(279)
_CHANGE: Final = "1"
_SETS: Final = ("0", _CHANGE, "5")  # new, change, overlay
_DELETES_RANGE: Final = ("3", "4")  # delete thru, delete from
_DELETES: Final = ("2", *_DELETES_RANGE)

_FIGURE_TAGS: Final = frozenset(
    {
        tags.MD_ENTRY_TYPE,
        tags.MD_ENTRY_PX,
        tags.MD_ENTRY_SIZE,
        tags.MD_ENTRY_ID,
        tags.MD_ENTRY_POSITION_NO,
        tags.PRICE_DELTA,
        tags.MD_PRICE_LEVEL,
        tags.VOLATILITY,
        tags.TRD_TYPE,
        tags.TEXT,
    }
)
_INCREMENT_TAGS: Final = _FIGURE_TAGS | INSTRUMENT_TAGS | {tags.MD_ENTRY_REF_ID}

_SideKey = tuple[str, str]
"""A symbol and an entry type."""
_Side = dict[str, Scaled]
"""Prices by MDEntryID; one sent without an id is under a blank."""


class _Books:
    """The bids and offers that one connection has sent, so that a delete uncovers the next."""

    def __init__(self) -> None:
        self.sides: dict[_SideKey, _Side] = {}
        self.by_id: dict[str, _SideKey] = {}

    def adopt(self, sides: dict[_SideKey, _Side]) -> None:
        for key in sides:
            for entry_id in self.sides.get(key, ()):
                if self.by_id.get(entry_id) == key:
                    del self.by_id[entry_id]
        for key, side in sides.items():
            self.sides[key] = side
            for entry_id in side:
                if entry_id:
                    self.by_id[entry_id] = key


@mypyc_attr(acyclic=True)
class _Draft:
    """One message's effect, which is thrown away if any of it is wrong."""

    def __init__(self, books: _Books) -> None:
        self.books = books
        self.updates: dict[str, Update] = {}
        self.sides: dict[_SideKey, _Side] = {}
        self.by_id: dict[str, _SideKey] = {}

    def update(self, symbol: str) -> Update:
        update = self.updates.get(symbol)
        if update is None:
            update = self.updates[symbol] = Update(symbol)
        return update

    def side(self, key: _SideKey) -> _Side:
        if key not in self.sides:
            self.sides[key] = dict(self.books.sides.get(key, ()))
        return self.sides[key]

    def find(self, entry_id: str) -> _SideKey | None:
        return self.by_id.get(entry_id) or self.books.by_id.get(entry_id)

    def empty(self, symbol: str) -> None:
        self.sides |= {(symbol, _BID): {}, (symbol, _OFFER): {}}

    def figures(self, symbol: str, kind: str, entry: GroupEntry) -> None:
        """Read an entry's delta, volatility, and last or closing price."""
        update = self.update(symbol)
        delta, volatility = entry.get(tags.PRICE_DELTA), entry.get(tags.VOLATILITY)
        if delta is not None:
            update.delta = read_number(tags.PRICE_DELTA, delta)
        if volatility is not None:
            update.volatility = read_number(tags.VOLATILITY, volatility)
        if (delta is not None or volatility is not None) and tags.MD_ENTRY_PX not in entry.fields:
            return
        if entry.get(tags.TRD_TYPE) == "1" or entry.get(tags.TEXT) == "BLOCK_TRADE":
            return  # A block trade counts in no price.
        if kind in _PRICES:
            update.price = _price(symbol, entry)
        elif kind in _CLOSES:
            update.close = _price(symbol, entry)

    def finish(self) -> list[Update]:
        for (symbol, kind), side in self.sides.items():
            if len(side) > MAX_IDS_PER_SIDE:
                raise InputError(f"{symbol}: more than {MAX_IDS_PER_SIDE} entries on one side")
            if kind == _BID:
                self.update(symbol).bid = max(side.values()) if side else NO_SIDE
            else:
                self.update(symbol).ask = min(side.values()) if side else NO_SIDE
        return list(self.updates.values())


class PriceFeed:
    def __init__(self, feed: Feed) -> None:
        self._feed = feed
        self._state = feed.state
        self._books: dict[str, _Books] = {}

    def snapshot(self, client: ClientSession, message: Message) -> None:
        """Apply a MarketDataSnapshotFullRefresh."""
        self._take(client, message, is_snapshot=True)

    def increments(self, client: ClientSession, message: Message) -> None:
        """Apply a MarketDataIncrementalRefresh."""
        self._take(client, message, is_snapshot=False)

    def forget(self, client: ClientSession) -> None:
        """Drop the entries that a session has sent, when it logs out. The prices stay."""
        self._books.pop(client.session.name, None)

    def _take(self, client: ClientSession, message: Message, is_snapshot: bool) -> None:
        message.require(tags.NO_MD_ENTRIES)
        books = self._books.get(client.session.name)
        if books is None:
            books = self._books[client.session.name] = _Books()
        draft = _Draft(books)
        try:
            if is_snapshot:
                self._read_snapshot(draft, message)
            else:
                self._read_increments(draft, message)
            self._feed.take(draft.finish(), is_snapshot)
        except InputError as error:
            raise BusinessReject(
                errors.OTHER, f"BAD_PRICE: {error}", message.get(tags.MD_REQ_ID)
            ) from None
        if draft.sides:
            books.adopt(draft.sides)

    def _read_snapshot(self, draft: _Draft, message: Message) -> None:
        message.forbid_repeats(INSTRUMENT_TAGS)
        symbol = self._symbol(message.fields)
        entries = message.groups(tags.NO_MD_ENTRIES, tags.MD_ENTRY_TYPE, _FIGURE_TAGS, MAX_ENTRIES)
        kinds = {
            entry.fields[tags.MD_ENTRY_TYPE]
            for entry in entries
            if tags.MD_ENTRY_PX in entry.fields or entry.fields[tags.MD_ENTRY_TYPE] == _EMPTY_BOOK
        }
        had_sides = (symbol, _BID) in draft.books.sides or (symbol, _OFFER) in draft.books.sides
        # A feed that sends only closes, or only index values, says nothing about the book.
        if not entries or kinds & {_BID, _OFFER, _EMPTY_BOOK} or (had_sides and kinds & {*_PRICES}):
            draft.empty(symbol)
        for entry in entries:
            kind = entry.fields[tags.MD_ENTRY_TYPE]
            draft.figures(symbol, kind, entry)
            if kind in (_BID, _OFFER) and (price := _side_price(symbol, entry)):
                side, entry_id = draft.side((symbol, kind)), _id(entry, tags.MD_ENTRY_ID)
                side[entry_id] = (max if kind == _BID else min)(price, side.get(entry_id, price))

    def _read_increments(self, draft: _Draft, message: Message) -> None:
        symbol = ""
        for entry in message.groups(
            tags.NO_MD_ENTRIES, tags.MD_UPDATE_ACTION, _INCREMENT_TAGS, MAX_ENTRIES
        ):
            action, entry_id = entry.fields[tags.MD_UPDATE_ACTION], _id(entry, tags.MD_ENTRY_ID)
            if action not in _SETS and action not in _DELETES:
                raise FieldError(tags.MD_UPDATE_ACTION, errors.VALUE_INCORRECT)
            old_id = _id(entry, tags.MD_ENTRY_REF_ID) or entry_id
            known = draft.find(old_id) if old_id else None
            # An entry is about the instrument of its id, or else of the entry before it.
            if tags.SYMBOL in entry.fields or not (known or symbol):
                symbol = self._symbol(entry.fields)
            elif known:
                symbol = known[0]
            kind = (
                known[1]
                if known and tags.MD_ENTRY_TYPE not in entry.fields
                else entry.require(tags.MD_ENTRY_TYPE)
            )
            if action in _SETS:
                draft.figures(symbol, kind, entry)
            if kind == _EMPTY_BOOK:
                draft.empty(symbol)
            elif kind in (_BID, _OFFER):
                _move_side(draft, (symbol, kind), entry, old_id)

    def _symbol(self, fields: Fields) -> str:
        symbol = read_symbol(self._state, fields)
        if symbol not in self._state.series and not self._state.is_underlying(symbol):
            words = f"UNKNOWN_SERIES: {symbol!r} is not a listed series or an underlying"
            raise BusinessReject(errors.UNKNOWN_SECURITY, words)
        return symbol


def _move_side(draft: _Draft, key: _SideKey, entry: GroupEntry, old_id: str) -> None:
    """Apply an increment to one side of a book. Without entry ids, only level 1 is followed."""
    entry_id, action = _id(entry, tags.MD_ENTRY_ID), entry.fields[tags.MD_UPDATE_ACTION]
    tag = tags.MD_PRICE_LEVEL if tags.MD_PRICE_LEVEL in entry.fields else tags.MD_ENTRY_POSITION_NO
    level = entry.require_int(tag) if tag in entry.fields else 1
    if not entry_id and level > 1 and action not in _DELETES_RANGE:
        return
    if (
        action in _SETS
        and tags.MD_ENTRY_PX not in entry.fields
        and (tags.PRICE_DELTA in entry.fields or tags.VOLATILITY in entry.fields)
    ):
        return
    side = draft.side(key)
    was = side.pop(old_id, None)
    side.pop("", None)
    if not entry_id or action in _DELETES_RANGE:
        side.clear()
    if action in _DELETES:
        return
    # A change of size alone leaves the price.
    price = _side_price(key[0], entry, was if action == _CHANGE else None)
    if price:
        side[entry_id] = price
        if entry_id:
            draft.by_id[entry_id] = key


def _id(entry: GroupEntry, tag: int) -> str:
    return read_name(tag, entry.fields[tag]) if tag in entry.fields else ""


def _price(symbol: str, entry: GroupEntry) -> Scaled:
    price = read_number(tags.MD_ENTRY_PX, entry.get(tags.MD_ENTRY_PX))
    if price < 0:
        raise InputError(f"{symbol}: a price cannot be negative")
    return price


def _side_price(symbol: str, entry: GroupEntry, otherwise: Scaled | None = None) -> Scaled:
    """An entry's bid or offer. A price or size of zero gives NO_SIDE, as some feeds intend."""
    if (
        tags.MD_ENTRY_SIZE in entry.fields
        and read_number(tags.MD_ENTRY_SIZE, entry.fields[tags.MD_ENTRY_SIZE]) <= 0
    ):
        return NO_SIDE
    if tags.MD_ENTRY_PX not in entry.fields and (
        otherwise or tags.PRICE_DELTA in entry.fields or tags.VOLATILITY in entry.fields
    ):
        return otherwise or NO_SIDE
    return _price(symbol, entry)

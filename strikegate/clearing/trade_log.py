"""One market's fills of one day, kept for busts and reports until that day has ended.

There can be tens of millions, so they are packed, a few hundred to a chunk. What many share
(account, series, session) is stored once, as a key.
"""

from collections.abc import Iterator
from datetime import date
from typing import Any, Final

import msgspec

from strikegate.clearing.events import TradeSide, TradesKept
from strikegate.model.events import Event, Filled
from strikegate.model.history import History
from strikegate.model.numbers import Scaled

CHUNK_FILLS: Final = 256
_BUY: Final = 1
_AGGRESSOR: Final = 2
_CABINET: Final = 4
_BLOCK: Final = 8
_LEG: Final = 16
_LATER_LEG: Final = 32
"""A leg that traded as one with the trade before it."""
_OF_COMBINATION: Final = 64
_CLOSED: Final = 256
"""Above their bits, the flags count the contracts that an omnibus account closed."""

# Session, account, class, symbol, currency, and the levy and rebate on one contract.
Key = tuple[str, str, str, str, str, Scaled, Scaled]
_pack: Final = msgspec.msgpack.Encoder().encode
_FIELDS: Final = 10


class NetTrades:
    """What an account's fills in one series come to, without the busted ones."""

    def __init__(self, currency: str) -> None:
        self.currency = currency
        self.quantity = 0
        """Bought less sold."""
        self.offset = 0
        """What they have added to an omnibus position's `offset`."""
        self.proceeds: Scaled = 0
        """The premium of sales, less that of purchases, less fees and levies."""
        self.unpaid: Scaled = 0
        """Price x quantity, bought less sold, of the fills that moved no premium."""

    def add(self, is_buy: bool, quantity: int, price: Scaled, premium: Scaled, fee: Scaled) -> None:
        bought = quantity if is_buy else -quantity
        self.quantity += bought
        if not premium:
            self.unpaid += bought * price
        self.proceeds += (-premium if is_buy else premium) - fee


class PriceRange:
    """The lowest and highest price of a series' trades, without blocks, legs and busted ones."""

    def __init__(self) -> None:
        self.has_traded = False
        """Stays true after a bust."""
        self.low: Scaled = 0
        self.high: Scaled = 0
        """Both are 0 while there is no trade."""
        self._fills: dict[Scaled, int] = {}
        """How many there are at each price, so that a bust need not read the day's trades."""

    def remove(self, price: Scaled) -> None:
        self._fills[price] -= 1
        if not self._fills[price]:
            del self._fills[price]
            self.low, self.high = min(self._fills, default=0), max(self._fills, default=0)

    def add(self, price: Scaled) -> None:
        self._fills[price] = self._fills.get(price, 0) + 1
        if price > self.high:
            if not self.high:
                self.has_traded, self.low = True, price
            self.high = price
        elif price < self.low:
            self.low = price


class TradeLog:
    def __init__(self, rulebook: str, day: date) -> None:
        self.rulebook = rulebook
        self.day = day
        self.busted: set[int] = set()
        self.keys: list[Key] = []
        self.net_trades: dict[str, dict[str, NetTrades]] = {}
        """By account and series."""
        self.ranges: dict[str, PriceRange] = {}
        """By series."""
        self._net_by_key: list[NetTrades] = []
        self._range_by_key: list[PriceRange] = []
        self._numbers: dict[str, dict[Key, int]] = {}
        """By account, since one table of them all would stall trading as it grew."""
        self._chunks: list[tuple[int, int, bytes]] = []
        """The full chunks: first trade id, last trade id and packed fills. Trade ids only rise."""
        self._saved_chunks = 0
        self._open: list[Any] = []
        self._places: list[list[int]] = []
        """By key, the chunks that have it, so that one account's fills cost no full search."""

    def number(self, key: Key) -> int:
        """Return the key's index, adding the key if it is new."""
        account, symbol = key[1], key[3]
        numbers = self._numbers.get(account)
        if numbers is None:
            numbers = self._numbers[account] = {}
            self.net_trades[account] = {}
        number = numbers.setdefault(key, len(self.keys))
        if number < len(self.keys):
            return number
        net, prices = self.net_trades[account].get(symbol), self.ranges.get(symbol)
        if net is None:
            net = self.net_trades[account][symbol] = NetTrades(key[4])
        if prices is None:
            prices = self.ranges[symbol] = PriceRange()
        self.keys.append(key)
        self._net_by_key.append(net)
        self._range_by_key.append(prices)
        self._places.append([])
        return number

    def add(
        self, key: int, at_ns: int, cl_ord_id: str, is_buy: bool, fill: Filled, closed: int = 0
    ) -> None:
        quantity, price, premium, fee = fill.quantity, fill.price, fill.premium, fill.fee
        self._net_by_key[key].add(is_buy, quantity, price, premium, fee)
        flags = _BUY if is_buy else 0
        if closed:
            flags += closed * _CLOSED
        if fill.aggressor:
            flags |= _AGGRESSOR
        if fill.cabinet:
            flags |= _CABINET
        if fill.first_leg:
            flags |= _LEG if fill.first_leg == fill.trade_id else _LEG | _LATER_LEG
            if fill.leg:
                flags |= _OF_COMBINATION
        if fill.block:
            flags |= _BLOCK
        elif not fill.first_leg:
            self._range_by_key[key].add(price)
        fields = self._open
        fields.append(fill.trade_id)
        fields.append(key)
        fields.append(fill.order_id)
        fields.append(at_ns)
        fields.append(cl_ord_id)
        fields.append(flags)
        fields.append(quantity)
        fields.append(price)
        fields.append(premium)
        fields.append(fee)
        if len(fields) == CHUNK_FILLS * _FIELDS:
            self._keep(_sealed(fields), fields)
            self._open = []

    def bust(self, side: TradeSide) -> None:
        self.busted.add(side.trade_id)
        if side.sets_price():
            self.ranges[side.symbol].remove(side.price)
        net = self.net_trades[side.account][side.symbol]
        net.add(not side.is_buy, side.quantity, side.price, side.premium, -side.fee - side.levy)

    def add_offset(self, account: str, symbol: str, change: int) -> None:
        """Note how a fill or a bust has changed what an omnibus account holds on both sides."""
        if change:
            self.net_trades[account][symbol].offset += change

    def sides(self, account: str = "", symbol: str = "") -> Iterator[TradeSide]:
        """Iterate over the fills made up to this call, oldest first, busted ones included."""
        wanted = {
            number
            for number, key in enumerate(self.keys)
            if account in ("", key[1]) and symbol in ("", key[2], key[3])
        }
        chunks = self._chunks_with(wanted) if account or symbol else self._all_chunks()
        return (side for _, _, packed in chunks for side in self._unpacked(packed, wanted))

    def trade(self, trade_id: int) -> list[TradeSide]:
        return [
            side
            for first, last, packed in self._all_chunks()
            if first <= trade_id <= last
            for side in self._unpacked(packed, None)
            if side.trade_id == trade_id
        ]

    def legs(self, trade_id: int) -> list[int]:
        """Return the ids of the trades that were made as one with this, itself included."""
        first = last = trade_id
        while self._is_later_leg(first):
            first -= 1
        while self._is_later_leg(last + 1):
            last += 1
        return list(range(first, last + 1))

    def last_price(self, symbol: str) -> Scaled | None:
        """Return the price of the series' last trade that set a price and was not busted."""
        wanted = {number for number, key in enumerate(self.keys) if key[3] == symbol}
        for _, _, packed in reversed(self._chunks_with(wanted)):
            for side in reversed(self._unpacked(packed, wanted)):
                if side.trade_id not in self.busted and side.sets_price():
                    return side.price
        return None

    def containers(self) -> list[list[Any] | dict[Any, Any]]:
        """What grows with the day, for the end of day to free in slices once the log has gone."""
        by_account: list[dict[Any, Any]] = [*self.net_trades.values(), *self._numbers.values()]
        by_key: list[list[Any]] = [self._net_by_key, self._range_by_key, self._places, self.keys]
        # The outer tables go first, or they would still hold the inner ones.
        return [self.net_trades, self._numbers, *by_account, self.ranges, self._chunks, *by_key]

    def snapshot_events(self) -> Iterator[Event | History[Event]]:
        offsets = tuple(
            (account, symbol, net.offset)
            for account, by_symbol in self.net_trades.items()
            for symbol, net in by_symbol.items()
            if net.offset
        )
        busted = tuple(sorted(self.busted))
        yield TradesKept(self.rulebook, self.day, tuple(self.keys), None, busted, offsets)
        name = f"trades {self.rulebook} {self.day}"
        yield History(name, self._full_chunks, self._mark_saved, self._saved_chunks > 0)
        if self._open:
            yield TradesKept(self.rulebook, self.day, (), _sealed(self._open))

    def restore(self, kept: TradesKept) -> None:
        for key in kept.keys:
            self.number(key)
        self.busted.update(kept.busted)
        for account, symbol, offset in kept.offsets:
            self.add_offset(account, symbol, offset)
        if kept.chunk is not None:
            fields = _fields(kept.chunk[2])
            for start in range(0, len(fields), _FIELDS):
                flags, quantity, price, premium, fee = fields[start + 5 : start + _FIELDS]
                number, stands = fields[start + 1], fields[start] not in self.busted
                if stands:
                    self._net_by_key[number].add(bool(flags & _BUY), quantity, price, premium, fee)
                if not flags & (_BLOCK | _LEG):
                    self._range_by_key[number].has_traded = True
                    if stands:
                        self._range_by_key[number].add(price)
            if len(fields) < CHUNK_FILLS * _FIELDS:
                self._open = fields
            else:
                self._keep(kept.chunk, fields)

    def _is_later_leg(self, trade_id: int) -> bool:
        for first, last, packed in self._all_chunks():
            fields = _fields(packed) if first <= trade_id <= last else []
            for start in range(0, len(fields), _FIELDS):
                if fields[start] == trade_id and fields[start + 5] & _LATER_LEG:
                    return True
        return False

    def _full_chunks(self, whole: bool) -> Iterator[Event]:
        for chunk in self._chunks[0 if whole else self._saved_chunks :]:
            yield TradesKept(self.rulebook, self.day, (), chunk)

    def _mark_saved(self) -> None:
        self._saved_chunks = len(self._chunks)

    def _keep(self, chunk: tuple[int, int, bytes], fields: list[Any]) -> None:
        place = len(self._chunks)
        self._chunks.append(chunk)
        for key in set(fields[1::_FIELDS]):
            self._places[key].append(place)

    def _chunks_with(self, keys: set[int]) -> list[tuple[int, int, bytes]]:
        places = {place for key in keys for place in self._places[key]}
        chunks = [self._chunks[place] for place in sorted(places)]
        return chunks + ([_sealed(self._open)] if self._open else [])

    def _all_chunks(self) -> list[tuple[int, int, bytes]]:
        return self._chunks + ([_sealed(self._open)] if self._open else [])

    def _unpacked(self, packed: bytes, wanted: set[int] | None) -> list[TradeSide]:
        fields, sides = _fields(packed), []
        for start in range(0, len(fields), _FIELDS):
            if wanted is not None and fields[start + 1] not in wanted:
                continue
            trade_id, key, order_id, at_ns, cl_ord_id = fields[start : start + 5]
            flags, quantity, price, premium, fee = fields[start + 5 : start + _FIELDS]
            session, account, class_code, symbol, currency, levy, rebate = self.keys[key]
            levy = min(fee, levy * quantity)
            sides.append(
                TradeSide(
                    trade_id,
                    order_id,
                    at_ns,
                    session,
                    cl_ord_id,
                    account,
                    class_code,
                    symbol,
                    currency,
                    bool(flags & _BUY),
                    quantity,
                    price,
                    premium,
                    fee - levy,
                    levy,
                    0 if flags & _CABINET else rebate * quantity,
                    bool(flags & _AGGRESSOR),
                    bool(flags & _CABINET),
                    flags // _CLOSED,
                    bool(flags & _BLOCK),
                    bool(flags & _LEG),
                    bool(flags & _OF_COMBINATION),
                )
            )
        return sides


def _sealed(fields: list[Any]) -> tuple[int, int, bytes]:
    try:
        packed = _pack(fields)
    except OverflowError:  # MessagePack has no integer past 64 bits.
        packed = msgspec.json.encode(fields)
    # The copy sheds the encoder's spare room.
    return fields[0], fields[-_FIELDS], bytes(memoryview(packed))


def _fields(packed: bytes) -> list[Any]:
    is_json = packed.startswith(b"[")
    fields: list[Any] = msgspec.json.decode(packed) if is_json else msgspec.msgpack.decode(packed)
    return fields

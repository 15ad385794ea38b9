"""Keeps closed routed orders and the venues' ExecIDs, for reports that come late or twice."""

from collections.abc import Iterator
from functools import partial
from typing import Any, Final

import msgspec

from strikegate.model.events import Event, OrderAccepted, OrderKept
from strikegate.model.history import History
from strikegate.model.numbers import Scaled
from strikegate.routing.events import ArchiveKept, ExecutionNoted, OrderForwarded, RoutedOrderKept
from strikegate.state.saved_lengths import SavedLengths

_BUCKETS: Final = 1 << 17
# No key holds SOH and JSON escapes it, so two in a row can only start an entry.
_START: Final = "\x01\x01"
_encode: Final = msgspec.json.Encoder().encode


class Execution:
    def __init__(self, trade_id: int, quantity: int, price: Scaled, cum: int) -> None:
        self.trade_id = trade_id
        """Zero where the report made no trade of its own."""
        self.quantity = quantity
        self.price = price
        self.cum = cum


class Generation:
    """A compact map of text, packed into strings as in `RequestTable`. The last put wins."""

    def __init__(self) -> None:
        self.count = 0
        self.saved = SavedLengths()
        self._buckets: list[str] = []

    def put(self, key: str, value: str) -> None:
        if not self.count:
            self._buckets = [""] * _BUCKETS
        self.count += 1
        self._buckets[hash(key) & (_BUCKETS - 1)] += f"{_START}{key}\x01{value}"

    def get(self, key: str) -> str:
        if not self.count:
            return ""
        _, found, rest = self._buckets[hash(key) & (_BUCKETS - 1)].rpartition(f"{_START}{key}\x01")
        return rest.partition(_START)[0] if found else ""

    def events(self, is_older: bool, whole: bool) -> Iterator[Event]:
        for entries in self.saved.texts(self._buckets, whole):
            yield ArchiveKept(is_older, entries)

    def mark_saved(self) -> None:
        self.saved.mark(self._buckets)

    def load(self, entries: str) -> None:
        for entry in entries.split(_START)[1:]:
            key, _, value = entry.partition("\x01")
            self.put(key, value)


class OrderArchive:
    """Two generations of entries. `age` drops the older, which bounds the memory."""

    def __init__(self) -> None:
        self.newer = Generation()
        self.older = Generation()

    def age(self) -> None:
        self.older, self.newer = self.newer, Generation()
        self.older.saved = SavedLengths()  # Its events say which generation they are of.

    def add_execution(self, noted: ExecutionNoted) -> None:
        # The key includes the order, as venues reuse them from day to day.
        value = f"{noted.trade_id} {noted.quantity} {noted.price} {noted.reported_cum}"
        self.newer.put(f"x{noted.order_id} {noted.exec_id}", value)

    def execution(self, order_id: int, exec_id: str) -> Execution | None:
        text = self._find(f"x{order_id} {exec_id}")
        if not text:
            return None
        trade_id, quantity, price, cum = text.split(" ")
        return Execution(int(trade_id), int(quantity), int(price), int(cum))

    def add_order(self, key: str, routed: RoutedOrderKept) -> None:
        sent, kept = routed.sent, routed.order
        assert kept is not None
        accepted = kept.order
        row = [
            [sent.route, sent.venue_account, sent.instrument],
            [routed.venue_id[len(sent.venue_id) :], routed.venue_order_id],
            [routed.requests, routed.cum, routed.inferred_cum, routed.final_status],
            msgspec.structs.astuple(accepted),
            ["" if kept.cl_ord_id == accepted.cl_ord_id else kept.cl_ord_id, kept.cum_qty],
            kept.cum_value,
        ]
        self.newer.put(f"t{key}", _encode(row).decode())

    def routed_order(self, key: str) -> RoutedOrderKept | None:
        text = self._find(f"t{key}")
        if not text:
            return None
        row: list[Any] = msgspec.json.decode(text)
        route, account, instrument = row[0]
        suffix, venue_order_id = row[1]
        requests, cum, inferred_cum, final_status = row[2]
        accepted = msgspec.convert(["OrderAccepted", *row[3]], OrderAccepted)
        cl_ord_id, cum_qty = row[4]
        venue_id, is_quote, _ = key.partition("/")
        return RoutedOrderKept(
            OrderForwarded(accepted.order_id, route, venue_id, 0, account, instrument),
            venue_id + suffix,
            venue_order_id,
            True,
            requests,
            cum,
            inferred_cum,
            final_status,
            OrderKept(accepted, cl_ord_id or accepted.cl_ord_id, cum_qty, row[5], bool(is_quote)),
        )

    def snapshot_events(self) -> Iterator[History[Event]]:
        for name, each in (("older", self.older), ("newer", self.newer)):
            events = partial(each.events, each is self.older)
            yield History(f"{name} routed orders", events, each.mark_saved, each.saved.is_marked())

    def restore(self, kept: ArchiveKept) -> None:
        (self.older if kept.older else self.newer).load(kept.entries)

    def _find(self, key: str) -> str:
        return self.newer.get(key) or self.older.get(key)

"""The day's finished requests, kept to refuse duplicates and to answer status requests."""

from collections.abc import Iterator
from datetime import date
from typing import Final

from strikegate.model.events import REJECTED, Event, RequestsKept
from strikegate.model.history import History
from strikegate.model.numbers import Scaled
from strikegate.state.combinations import CombinationOrder
from strikegate.state.orders import Order
from strikegate.state.request_table import ALIAS, START, RequestTable, new_table

_FEW: Final = 5000
MAX_REQUESTS: Final = 100_000_000


class CompletedOrder:
    """As much of a finished order as its status report needs."""

    def __init__(self, summary: str) -> None:
        figures, account, instrument = summary.split("\x01", 2)
        symbol, _, scale = instrument.partition("\x01")
        order_id, final_status, side, quantity, cum_qty, price, cum_value = figures.split(" ")
        self.order_id = int(order_id)
        self.final_status = final_status
        self.is_buy = side == "B"
        self.quantity = int(quantity)
        self.cum_qty = int(cum_qty)
        self.price: Scaled = int(price)
        self.cum_value: Scaled = int(cum_value)
        self.account = account
        self.symbol = symbol
        self.scale = int(scale or 0)
        """A combination's, whose figures are in its strategy's terms; 0 for any other order."""


class _Day:
    def __init__(self, day: date) -> None:
        self.day = day
        self.count = 0
        self.table = new_table()
        self.is_saved = False

    def events(self, whole: bool) -> Iterator[Event]:
        table = self.table
        for number in range(table.part_count()):
            if entries := table.part(number, whole):
                yield RequestsKept(self.day, entries)

    def mark_saved(self) -> None:
        self.table.mark_saved()
        self.is_saved = True


class CompletedOrders:
    def __init__(self) -> None:
        self.count = 0
        self.day = date.min
        """The latest trading day that any market has opened for; requests are filed under it."""
        self._days: list[_Day] = []
        self._today: _Day | None = None

    def open_day(self, day: date) -> None:
        if day > self.day:
            self.day = day
            self._today = None

    def forget(self, until: date) -> None:
        """Drop the days up to `until`. A night session may already have begun the next one."""
        self._days = [each for each in self._days if each.day > until]
        self.count = sum(each.count for each in self._days)
        if self.day <= until:
            self._today = None

    def containers(self, until: date) -> list[RequestTable]:
        """What `forget` would drop, for the end of day to free in slices, unless it is little."""
        return [each.table for each in self._days if each.day <= until and each.count > _FEW]

    def has(self, session: str, cl_ord_id: str) -> bool:
        for day in self._days:  # noqa: SIM110
            if day.table.has(session, cl_ord_id):
                return True
        return False

    def first_id(self, session: str, cl_ord_id: str) -> str:
        """The ClOrdID under which the order that this request acted on was first sent."""
        entry = self._find(session, cl_ord_id)
        return entry[1:] if entry.startswith(ALIAS) else cl_ord_id

    def find_completed(self, session: str, first_cl_ord_id: str) -> CompletedOrder | None:
        entry = self._find(session, first_cl_ord_id)
        return CompletedOrder(entry) if entry and not entry.startswith(ALIAS) else None

    def add_alias(self, session: str, cl_ord_id: str, first_cl_ord_id: str) -> None:
        self._table_for_one().add_alias(session, cl_ord_id, first_cl_ord_id)

    def add_order(self, order: Order) -> None:
        self._table_for_one().add_summary(
            order.source.name,
            order.first_cl_ord_id,
            order.order_id,
            order.final_status,
            order.is_buy,
            order.quantity,
            order.cum_qty,
            order.price,
            order.cum_value,
            order.position.account.name,
            _instrument(order.sent_symbol, order.scale)
            if isinstance(order, CombinationOrder)
            else order.position.series.symbol,
        )

    def add_refused(
        self, session: str, cl_ord_id: str, account: str, symbol: str, is_buy: bool
    ) -> None:
        account, symbol = _field(account), _field(symbol)
        self._table_for_one().add_summary(
            session, cl_ord_id, 0, REJECTED, is_buy, 0, 0, 0, 0, account, symbol
        )

    def reverse_fill(
        self, session: str, first_cl_ord_id: str, order_id: int, quantity: int, price: Scaled
    ) -> None:
        """Take a busted trade off a finished order."""
        completed = self.find_completed(session, first_cl_ord_id)
        if completed is not None and completed.order_id == order_id:
            self._table_for_one().add_summary(
                session,
                first_cl_ord_id,
                order_id,
                completed.final_status,
                completed.is_buy,
                completed.quantity - quantity,
                completed.cum_qty - quantity,
                completed.price,
                completed.cum_value - price * quantity,
                completed.account,
                _instrument(completed.symbol, completed.scale),
            )

    def dump(self) -> Iterator[Event | History[Event]]:
        for day in self._days:
            yield History(f"requests {day.day}", day.events, day.mark_saved, day.is_saved)
        yield RequestsKept(self.day, "")

    def load(self, kept: RequestsKept) -> None:
        if kept.day != self.day:
            self.day = kept.day
            self._today = None
        for entry in kept.entries.split(START)[1:]:
            session, cl_ord_id, value = entry.split("\x01", 2)
            self._table_for_one().add(session, cl_ord_id, value)

    def _table_for_one(self) -> RequestTable:
        """Count one more request, and return the table that it goes in."""
        today = self._today
        if today is None:
            today = self._today = _Day(self.day)
            self._days.append(today)
        self.count += 1
        today.count += 1
        return today.table

    def _find(self, session: str, cl_ord_id: str) -> str:
        for day in reversed(self._days):
            if value := day.table.find(session, cl_ord_id):
                return value
        return ""


def _instrument(symbol: str, scale: int) -> str:
    return f"{_field(symbol)}\x01{scale}" if scale else symbol


def _field(text: str) -> str:
    return text.replace("\x01", " ") or "?"

"""The working orders of one series, in price-time order."""

from __future__ import annotations

from collections import deque
from typing import TYPE_CHECKING

from mypy_extensions import mypyc_attr

if TYPE_CHECKING:
    from strikegate.state.orders import Order


@mypyc_attr(free_list_len=1)
class Level:
    """The orders at one price, linked from oldest to newest so that any can leave at once."""

    def __init__(self, rank: int, order: Order) -> None:
        self.rank = rank
        self.price = order.price
        self.first = order
        self.last = order
        self.quantity = order.leaves

    def orders(self) -> list[Order]:
        found = []
        order: Order | None = self.first
        while order is not None:
            found.append(order)
            order = order.behind
        return found


class BookSide:
    def __init__(self, is_buy: bool) -> None:
        self.is_buy = is_buy
        self.levels: list[Level] = []
        """The best price is last, where a list is cheapest to change."""

    def best(self) -> Order | None:
        return self.levels[-1].first if self.levels else None

    def add(self, order: Order) -> None:
        levels, rank = self.levels, order.price if self.is_buy else -order.price
        index = self._index(rank)
        if index < len(levels) and levels[index].rank == rank:
            level = levels[index]
            order.ahead = level.last
            level.last.behind = order
            level.last = order
            level.quantity += order.leaves
        else:
            level = Level(rank, order)
            levels.insert(index, level)
        order.level = level

    def remove(self, order: Order) -> None:
        level, ahead, behind = order.level, order.ahead, order.behind
        assert level is not None
        level.quantity -= order.leaves
        if ahead is not None:
            ahead.behind = behind
        elif behind is not None:
            level.first = behind
        elif self.levels[-1] is level:
            self.levels.pop()
        else:
            self.levels.pop(self._index(level.rank))
        if behind is not None:
            behind.ahead = ahead
        elif ahead is not None:
            level.last = ahead
        order.level = order.ahead = order.behind = None

    def orders(self) -> list[Order]:
        """In the order in which they would trade."""
        return [order for level in reversed(self.levels) for order in level.orders()]

    def _index(self, rank: int) -> int:
        levels = self.levels
        low, high = 0, len(levels)
        while low < high:
            middle = (low + high) >> 1
            if levels[middle].rank < rank:
                low = middle + 1
            else:
                high = middle
        return low


class Book:
    def __init__(self) -> None:
        self.bids = BookSide(True)
        self.asks = BookSide(False)
        self.aside = BookSide(True)
        """Live orders of either side that are out of the way: swept, or waiting to be matched."""
        self.waiting: deque[Order] | None = None
        """Those that wait, in turn, while a long match goes on. Some may have ended since."""
        self.highest_waiting_bid = 0
        self.sweeps_version = 0

    def set_aside(self, order: Order) -> None:
        order.side().remove(order)
        order.is_aside = True
        self.aside.add(order)

    def postpone(self, order: Order) -> None:
        if self.waiting is None:
            self.waiting, self.highest_waiting_bid = deque(), 0
        if not order.is_aside:
            self.set_aside(order)
            self.waiting.append(order)
        if order.is_buy and order.price > self.highest_waiting_bid:
            self.highest_waiting_bid = order.price

    def resume(self, order: Order) -> None:
        """Put a waiting order in the book. Any that were ahead of it have ended or been swept."""
        assert self.waiting is not None
        while self.waiting.popleft() is not order:
            pass
        self.aside.remove(order)
        order.is_aside = False
        order.side().add(order)

    def few_orders(self, most: int) -> list[Order] | None:
        """All that are live, swept or not; None if there are more than `most`."""
        found: list[Order] = []
        for side in (self.bids, self.asks, self.aside):
            for level in side.levels:
                order: Order | None = level.first
                while order is not None:
                    if len(found) == most:
                        return None
                    found.append(order)
                    order = order.behind
        return found

    def orders(self) -> list[Order]:
        """All that are live, swept or not."""
        found = self.bids.orders() + self.asks.orders()
        if self.aside.levels:
            found += sorted(self.aside.orders(), key=lambda order: order.order_id)
        return found

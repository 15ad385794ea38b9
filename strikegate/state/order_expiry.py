"""A queue of working orders by the time at which each expires."""

from __future__ import annotations

from heapq import heapify, heappop, heappush
from typing import TYPE_CHECKING, Final

if TYPE_CHECKING:
    from strikegate.state.orders import Order

NEVER: Final = (1 << 62) - 1


class Expiring:
    """The orders that expire at one time. They are linked, so it has no table to grow or free."""

    def __init__(self, due_ns: int) -> None:
        self.due_ns = due_ns
        self.count = 0
        self.latest: Order | None = None


class OrderExpiryQueue:
    def __init__(self) -> None:
        self._by_time: dict[int, Expiring] = {}
        self._timestamps: list[int] = []
        self._last_used: Expiring | None = None
        self._added = 0

    def add(self, order: Order) -> None:
        group = self._last_used
        if group is None or group.due_ns != order.expires_ns:
            group = self._last_used = self._group_at(order.expires_ns)
        latest = group.latest
        if latest is not None:
            latest.queued_after = order
            order.queued_before = latest
        order.expiring = group
        group.latest = order
        group.count += 1

    def remove(self, order: Order) -> None:
        group, before, after = order.expiring, order.queued_before, order.queued_after
        assert group is not None
        if before is not None:
            before.queued_after = after
        if after is not None:
            after.queued_before = before
        else:
            group.latest = before
        group.count -= 1
        order.expiring = order.queued_before = order.queued_after = None

    def next_ns(self) -> int:
        return self._timestamps[0] if self._timestamps else NEVER

    def count_due(self, now_ns: int) -> int:
        if self.next_ns() > now_ns:
            return 0
        heap, count = self._timestamps, 0
        # The times that are due form the top of the heap, so the rest need not be looked at.
        places = [0]
        while places:
            place = places.pop()
            if place < len(heap) and heap[place] <= now_ns:
                count += self._by_time[heap[place]].count
                places += [2 * place + 1, 2 * place + 2]
        return count

    def drop_due(self, now_ns: int) -> None:
        while self.next_ns() <= now_ns:
            self._take_next()

    def take_due(self, now_ns: int) -> list[Order]:
        due: list[Order] = []
        while self.next_ns() <= now_ns:
            order = self._take_next().latest
            while order is not None:
                due.append(order)
                order = order.queued_before
        return sorted(due, key=lambda order: order.order_id)

    def _take_next(self) -> Expiring:
        self._last_used = None
        return self._by_time.pop(heappop(self._timestamps))

    def _group_at(self, due_ns: int) -> Expiring:
        group = self._by_time.get(due_ns)
        if group is None:
            self._drop_empty()
            group = self._by_time[due_ns] = Expiring(due_ns)
            heappush(self._timestamps, due_ns)
        return group

    def _drop_empty(self) -> None:
        """Now and then, forget times with no order left, or a time for each would fill memory."""
        self._added += 1
        if self._added > max(1024, len(self._by_time) // 2):
            self._added = 0
            self._by_time = {due_ns: each for due_ns, each in self._by_time.items() if each.count}
            self._timestamps = list(self._by_time)
            heapify(self._timestamps)

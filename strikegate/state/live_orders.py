"""The live orders by OrderID, in pieces, since even listing a million would stall trading.

Most orders end young, so the newest are in a ring. One that outlives its place there moves to a
small table for its block of ids. No table is ever large, so none stalls trading as it grows.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING, Final

if TYPE_CHECKING:
    from strikegate.state.orders import Order

BLOCK_BITS: Final = 9
ORDERS_PASSED_PER_WORK: Final = 20
"""Looking at this many orders takes about as long as ending one."""
_RING: Final = 1024
_RUN_WORK: Final = 3


class LiveOrders:
    def __init__(self) -> None:
        self._count = 0
        self._newest: list[Order | None] = [None] * _RING
        self._blocks: dict[int, dict[int, Order]] = {}

    def add(self, order: Order) -> None:
        place = order.order_id % _RING
        older = self._newest[place]
        if older is not None:
            self._keep(older)
        self._newest[place] = order
        self._count += 1

    def remove(self, order: Order) -> None:
        order_id = order.order_id
        if self._newest[order_id % _RING] is order:
            self._newest[order_id % _RING] = None
        else:
            block = self._blocks[order_id >> BLOCK_BITS]
            del block[order_id]
            if not block:
                del self._blocks[order_id >> BLOCK_BITS]
        self._count -= 1

    def get(self, order_id: int) -> Order | None:
        order = self._newest[order_id % _RING]
        if order is not None and order.order_id == order_id:
            return order
        block = self._blocks.get(order_id >> BLOCK_BITS)
        return None if block is None else block.get(order_id)

    def __getitem__(self, order_id: int) -> Order:
        order = self.get(order_id)
        if order is None:
            raise KeyError(order_id)
        return order

    def __contains__(self, order_id: int) -> bool:
        return self.get(order_id) is not None

    def __len__(self) -> int:
        return self._count

    def __iter__(self) -> Iterator[int]:
        return iter([order.order_id for order in self.values()])

    def values(self) -> list[Order]:
        """All of them, oldest first. Use `walk` unless they are known to be few."""
        self._empty_the_ring()
        return [order for number in sorted(self._blocks) for order in self._run(number)]

    def walk(self, last_order_id: int) -> Iterator[list[Order]]:
        """Yield those up to that id, oldest first, in short runs that may be empty.

        Trading may go on between runs. An order that ends meanwhile has a `final_status`.
        """
        self._empty_the_ring()
        for number in sorted(self._blocks):
            if number << BLOCK_BITS > last_order_id:
                return
            yield [order for order in self._run(number) if order.order_id <= last_order_id]

    def _run(self, number: int) -> list[Order]:
        block = self._blocks.get(number, {})
        return [block[order_id] for order_id in sorted(block)]

    def _keep(self, order: Order) -> None:
        block = self._blocks.get(order.order_id >> BLOCK_BITS)
        if block is None:
            block = self._blocks[order.order_id >> BLOCK_BITS] = {}
        block[order.order_id] = order

    def _empty_the_ring(self) -> None:
        for order in filter(None, self._newest):
            self._keep(order)
        self._newest = [None] * _RING


def work_of(run: list[Order]) -> int:
    """The work of finding a run of orders and looking at each."""
    return _RUN_WORK + len(run) // ORDERS_PASSED_PER_WORK

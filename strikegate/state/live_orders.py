"""Finds the live orders a few at a time, since even listing a million would stall trading."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING, Final

if TYPE_CHECKING:
    from strikegate.state.orders import Order

BLOCK_BITS: Final = 9
ORDERS_PASSED_PER_WORK: Final = 20
"""Looking at this many orders takes about as long as ending one."""
_EMPTY_BLOCK_WORK: Final = 3


class OrderIds:
    """Knows which blocks of ids may have a live order. That costs an order one comparison."""

    def __init__(self, orders: dict[int, Order]) -> None:
        self._orders = orders
        self._blocks: set[int] = set()
        self._latest_block = -1

    def note(self, order_id: int) -> None:
        block = order_id >> BLOCK_BITS
        if block != self._latest_block:
            self._latest_block = block
            self._blocks.add(block)

    def walk(self, last_order_id: int) -> Iterator[list[Order]]:
        """Yield the live orders up to that id, oldest first, in short runs that may be empty.

        Trading may go on between runs. An order that ends meanwhile has a `final_status`.
        """
        for block in sorted(self._blocks):
            first, end = block << BLOCK_BITS, (block + 1) << BLOCK_BITS
            if first > last_order_id:
                return
            found = list(filter(None, map(self._orders.get, range(first, end))))
            if not found and block != self._latest_block:
                self._blocks.discard(block)
            if end > last_order_id:
                found = [order for order in found if order.order_id <= last_order_id]
            yield found


def work_of(run: list[Order]) -> int:
    """The work of finding a run of orders and looking at each."""
    return _EMPTY_BLOCK_WORK + len(run) // ORDERS_PASSED_PER_WORK

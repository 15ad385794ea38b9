"""A large session's live orders by ClOrdID, in Python. `_order_index.c` is its twin.

A dict grows in one step, which takes 60 ms at 700,000 entries. This is many small tables.
"""

from __future__ import annotations

from typing import TYPE_CHECKING, Final

from strikegate.native import native_part

if TYPE_CHECKING:
    from strikegate.state.orders import Order

_SHARDS: Final = 512


class OrderIndex:
    """As much of a dict as the order path uses."""

    def __init__(self) -> None:
        self._shards: list[dict[str, Order]] = [{} for _ in range(_SHARDS)]

    def __contains__(self, cl_ord_id: str) -> bool:
        return cl_ord_id in self._shards[hash(cl_ord_id) % _SHARDS]

    def get(self, cl_ord_id: str, /) -> Order | None:
        return self._shards[hash(cl_ord_id) % _SHARDS].get(cl_ord_id)

    def __setitem__(self, cl_ord_id: str, order: Order) -> None:
        self._shards[hash(cl_ord_id) % _SHARDS][cl_ord_id] = order

    def __delitem__(self, cl_ord_id: str) -> None:
        shard = self._shards[hash(cl_ord_id) % _SHARDS]
        del shard[cl_ord_id]
        if not shard:
            shard.clear()  # Or a walk would pass every entry that it has ever had.

    def part_count(self) -> int:
        return _SHARDS

    def part(self, number: int) -> list[tuple[str, Order]]:
        """Some of the entries. The twins share them out differently."""
        return list(self._shards[number].items())


_native: Final = native_part("state._order_index")
new_index: Final[type[OrderIndex]] = OrderIndex if _native is None else _native.OrderIndex

"""One day's finished requests, in Python. `_request_table.c` is its twin; `new_table` picks one.

There can be tens of millions, so they are not objects. Each is a short run of text in one of a
fixed number of strings, chosen by hash: nothing for the garbage collector to walk, and no table
that stalls trading while it grows.
"""

from typing import Final

from strikegate.native import native_part
from strikegate.state.saved_lengths import SavedLengths, run_count

# No name or id is empty or holds SOH, so two in a row can only start an entry.
START: Final = "\x01\x01"
ALIAS: Final = "="
_BUCKETS: Final = 1 << 18
_LAST_BUCKET: Final = _BUCKETS - 1
_FREED_AT_ONCE: Final = 500


class RequestTable:
    """Text by session and ClOrdID. Every entry is kept, and the last under a key is its value.

    An entry, here and in a snapshot, is START and then those three with SOH between them.
    """

    def __init__(self) -> None:
        self._buckets = [""] * _BUCKETS
        self._saved = SavedLengths()

    def add(self, session: str, cl_ord_id: str, value: str) -> None:
        entry = f"{START}{session}\x01{cl_ord_id}\x01{value}"
        self._buckets[hash(cl_ord_id) & _LAST_BUCKET] += entry

    def add_alias(self, session: str, cl_ord_id: str, first_cl_ord_id: str) -> None:
        entry = f"{START}{session}\x01{cl_ord_id}\x01{ALIAS}{first_cl_ord_id}"
        self._buckets[hash(cl_ord_id) & _LAST_BUCKET] += entry

    def add_summary(
        self,
        session: str,
        cl_ord_id: str,
        order_id: int,
        final_status: str,
        is_buy: bool,
        quantity: int,
        cum_qty: int,
        price: int,
        cum_value: int,
        account: str,
        symbol: str,
    ) -> None:
        """Add an order, in the form that `CompletedOrder` reads."""
        self._buckets[hash(cl_ord_id) & _LAST_BUCKET] += (
            f"{START}{session}\x01{cl_ord_id}\x01{order_id} {final_status}"
            f"{' B ' if is_buy else ' S '}{quantity} {cum_qty} {price} {cum_value}"
            f"\x01{account}\x01{symbol}"
        )

    def has(self, session: str, cl_ord_id: str) -> bool:
        bucket = self._buckets[hash(cl_ord_id) & _LAST_BUCKET]
        return cl_ord_id in bucket and f"{START}{session}\x01{cl_ord_id}\x01" in bucket

    def find(self, session: str, cl_ord_id: str) -> str:
        """The value, or a blank."""
        bucket = self._buckets[hash(cl_ord_id) & _LAST_BUCKET]
        _, found, rest = bucket.rpartition(f"{START}{session}\x01{cl_ord_id}\x01")
        return rest.partition(START)[0] if found else ""

    def part_count(self) -> int:
        return run_count(self._buckets)

    def part(self, number: int, whole: bool) -> str:
        """Some of the entries, or only those of them that came after `mark_saved`.

        The twins share the entries out differently, but each keeps those of one key in order.
        """
        return self._saved.text(self._buckets, number, whole)

    def mark_saved(self) -> None:
        self._saved.mark(self._buckets)

    def free_some(self) -> bool:
        """Free a little of a table that is of no more use. False if nothing was left."""
        had_any = bool(self._buckets)
        del self._buckets[-_FREED_AT_ONCE:]
        return had_any


_native: Final = native_part("state._request_table")
new_table: Final[type[RequestTable]] = RequestTable if _native is None else _native.RequestTable

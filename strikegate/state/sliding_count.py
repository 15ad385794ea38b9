"""A count over a sliding window of time, as for message rates and the execution throttle."""


class SlidingCount:
    """The latest entry and the oldest time are kept apart, so that most calls touch no list."""

    def __init__(self) -> None:
        self.total = 0
        """As of the last `expire`, so never less than the window has now."""
        self._entries = 0
        self._first_ns = 0
        self._last_ns = 0
        self._last = 0
        self._earlier: list[int] = []
        """A time, its quantity, the next time, and so on. Those before `_start` are forgotten."""
        self._start = 0

    def add(self, now_ns: int, quantity: int, exact_entries: int = 0, grain_ns: int = 1) -> None:
        """Past `exact_entries`, what falls in one grain is kept as one, at the latest's time."""
        if not self.add_again(now_ns, quantity):
            self._move_to(now_ns, exact_entries, grain_ns)
            self.add_again(now_ns, quantity)

    def add_again(self, now_ns: int, quantity: int) -> bool:
        """Add it only if the latest entry is of this time, so nothing can have expired since."""
        if now_ns != self._last_ns or not self._entries:
            return False
        self.total += quantity
        self._last += quantity
        return True

    def _move_to(self, now_ns: int, exact_entries: int, grain_ns: int) -> None:
        """Make the latest entry one of this time."""
        if not self._entries:
            self._entries, self._last = 1, 0
        elif self._entries < exact_entries or now_ns // grain_ns != self._last_ns // grain_ns:
            self._earlier.append(self._last_ns)
            self._earlier.append(self._last)
            self._entries += 1
            self._last = 0
        self._last_ns = now_ns
        if self._entries == 1:
            self._first_ns = now_ns

    def expire(self, until_ns: int) -> None:
        """Forget what came at that time or before."""
        if self._first_ns > until_ns or not self._entries:
            return
        earlier, at = self._earlier, self._start
        if self._last_ns <= until_ns:
            self.total = self._entries = 0
            at = len(earlier)
        while at < len(earlier) and earlier[at] <= until_ns:
            self.total -= earlier[at + 1]
            self._entries -= 1
            at += 2
        self._first_ns = earlier[at] if at < len(earlier) else self._last_ns
        # The rest is moved down only once it is the smaller part, so an entry's cost is constant.
        if at > 16 and 2 * at > len(earlier):
            del earlier[:at]
            at = 0
        self._start = at

    def since(self, from_ns: int) -> int:
        """What came after that time. It forgets nothing."""
        if self._first_ns > from_ns:
            return self.total
        if self._last_ns <= from_ns:
            return 0
        earlier, at, total = self._earlier, len(self._earlier) - 2, self._last
        while at >= self._start and earlier[at] > from_ns:
            total += earlier[at + 1]
            at -= 2
        return total

    def latest(self, window_ns: int) -> int:
        """What came within so long of the last entry."""
        return self.since(self._last_ns - window_ns)

    def entries(self) -> list[tuple[int, int]]:
        """Each time and quantity, oldest first."""
        earlier = self._earlier
        found = [(earlier[at], earlier[at + 1]) for at in range(self._start, len(earlier), 2)]
        return [*found, (self._last_ns, self._last)] if self._entries else []

    def clear(self) -> None:
        self.expire(self._last_ns)

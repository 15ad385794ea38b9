"""Decides when the loop polls for a brisk sender's next request, since waking from sleep is slow.

Polling pays only on a core that nobody else wants. A sender on the same core cannot send until the
poll ends. Any other thread there gets its turn at last, and keeps it for milliseconds, whereas a
gateway that slept would have had the core back at once. So polling is reviewed as it goes.
"""

from typing import Final

from strikegate.network.cores import Cores

REVIEW_NS: Final = 1_000_000
SHORTEST_REST_NS: Final = 10_000_000
LONGEST_REST_NS: Final = 1_000_000_000
"""Each rest is twice as long as the last, up to this, until polling has paid again."""


class BusyPoll:
    """Times are by any monotonic clock."""

    def __init__(self, window_ns: int, cores: Cores) -> None:
        self.is_on = False
        self.cores = cores
        self._window_ns = window_ns
        self._until_ns = 0
        self._review_ns = 0
        self._rest_ns = SHORTEST_REST_NS
        self._resting_until_ns = 0
        # Since the last review: the polls that a request ended, and those that ran out.
        self._caught = 0
        self._missed = 0
        # The count of preemptions at the last review; -1 if polling has rested since.
        self._preemptions = -1

    def answered(self, began_ns: int, ended_ns: int) -> bool:
        """Note a lone sender's request. True if polling begins: call `goes_on` until it ends."""
        is_brisk = began_ns < self._until_ns
        self._until_ns = ended_ns + self._window_ns
        if self.is_on:
            self._caught += 1
            return False
        self.is_on = is_brisk and ended_ns >= self._resting_until_ns
        return self.is_on

    def goes_on(self, now_ns: int) -> bool:
        if now_ns >= self._until_ns:
            self._missed += 1
            self.is_on = False
        if now_ns >= self._review_ns:
            self._review(now_ns)
        return self.is_on

    def _review(self, now_ns: int) -> None:
        preemptions = self.cores.preemptions()
        lost = 0 if self._preemptions < 0 else preemptions - self._preemptions
        was_kept_out = lost > 0 and now_ns > self._review_ns + REVIEW_NS
        if was_kept_out or 2 * (self._missed + lost) > self._caught or self.cores.are_all_wanted():
            self.is_on = False
            self._resting_until_ns = now_ns + self._rest_ns
            self._rest_ns = min(2 * self._rest_ns, LONGEST_REST_NS)
            preemptions = -1
        elif self._caught:
            self._rest_ns = SHORTEST_REST_NS
        self._preemptions = preemptions
        self._caught = self._missed = 0
        self._review_ns = now_ns + REVIEW_NS

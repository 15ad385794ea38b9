"""Splits long work on the trading thread into slices, and lets the event loop run between them."""

import asyncio
import time
from typing import cast

from strikegate.state.long_work import Steps, T

SLICE_SECONDS = 0.001
MOST_POSITIONS_AT_ONCE = 100
_MOST_RESTS = 100


class Pacer:
    def __init__(self, rest_seconds: float = 0) -> None:
        self._rest_seconds = rest_seconds
        self.begin_slice()

    def begin_slice(self) -> None:
        self._until = time.perf_counter() + SLICE_SECONDS
        self._began_cpu = time.thread_time()

    def rest_seconds(self) -> float:
        """A slice that overran rests for longer, so that the work keeps to its share.

        That goes by the processor's time, since a wait for the processor is no work.
        """
        worked_ms = 1000 * (time.thread_time() - self._began_cpu)
        return self._rest_seconds * min(worked_ms, _MOST_RESTS)

    def is_spent(self) -> bool:
        """Whether the current slice has used up its time."""
        return time.perf_counter() >= self._until

    async def yield_if_due(self, rest_seconds: float | None = None) -> None:
        """Let trading go on if this slice has had its time: for `rest_seconds`, if given."""
        if self.is_spent():
            await asyncio.sleep(self.rest_seconds() if rest_seconds is None else rest_seconds)
            self.begin_slice()

    async def take(self, steps: Steps[T]) -> T:
        """Take them all, with pauses, and return their result."""
        try:
            while True:
                next(steps)
                await self.yield_if_due()
        except StopIteration as end:
            return cast(T, end.value)

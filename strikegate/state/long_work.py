"""Work that is too long for one step, done in slices between other sessions' messages."""

import sys
from collections import deque
from collections.abc import Collection, Generator, Iterator
from typing import Final, TypeVar, cast

from strikegate.state.live_orders import ORDERS_PASSED_PER_WORK

WORK_PER_SLICE: Final = 250
"""Ending one order and reporting it counts as one."""
RUN_LENGTH: Final = 32
"""How many of an account's positions or legs are taken between two chances to pause."""

T = TypeVar("T")
Steps = Generator[int, None, T]
"""Yields the work done wherever it may pause, and returns its result."""


def finish(steps: Steps[T]) -> T:
    """Take them all now."""
    try:
        while True:
            next(steps)
    except StopIteration as end:
        return cast(T, end.value)


def runs(items: list[T], length: int = RUN_LENGTH) -> list[list[T]]:
    return [items[first : first + length] for first in range(0, len(items), length)]


class SlicedJob:
    def __init__(
        self, name: str, session: str, steps: Iterator[int], is_urgent: bool = False
    ) -> None:
        self.name = name
        self.session = session
        """The session whose later requests wait for it, or a blank."""
        self.steps = steps
        """Yields the work done, wherever it may pause. Even a reload can happen in a pause."""
        self.is_urgent = is_urgent
        """Other sessions may be waiting for it, so it must not wait for its own."""


class LongWork:
    """The jobs are not journaled. Whoever owns one queues it again after a recovery."""

    def __init__(self) -> None:
        self.per_slice = 0
        """With 0, as offline, nobody is waiting, and each job is done whole as it is added."""
        self.spent = 0
        """Work done at once in this step, so that many short pieces do not add up to a stall."""
        self.jobs: deque[SlicedJob] = deque()

    def is_long(self, work: int) -> bool:
        """A handful is never long: it costs about as much as the request that brought it."""
        return work > self.per_slice // 50 and 0 < self.per_slice < self.spent + work

    def most_passed(self) -> int:
        """How many orders one step may look at."""
        return self.per_slice * ORDERS_PASSED_PER_WORK or sys.maxsize

    def add(self, job: SlicedJob) -> None:
        if self.per_slice:
            self.jobs.append(job)
        else:
            self.spent += sum(job.steps)

    def start(self, job: SlicedJob) -> None:
        """Do as much of the job as this step has room for, and add the rest."""
        for work in job.steps:
            self.spent += work
            if 0 < self.per_slice < self.spent:
                self.jobs.append(job)
                return

    def holds(self, session: str) -> bool:
        return any(job.session == session for job in self.jobs)

    def run_slice(self, waiting: Collection[str] = ()) -> str:
        """Give the next job its turn, unless its session is `waiting`. Returns its name.

        A turn has half of what a step may do, since another session can wait through two.
        """
        job, done = self.jobs.popleft(), 0
        if job.session in waiting and not job.is_urgent:
            self.jobs.append(job)
            return ""
        for work in job.steps:
            done += work
            if 2 * done >= self.per_slice:
                self.jobs.append(job)
                break
        return job.name

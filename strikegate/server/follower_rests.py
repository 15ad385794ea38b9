"""Has a follower rest for part of the time, where there are too few cores for it and for trading.

Priority is not enough there. A container or a virtual machine that uses up its quota of processor
time is paused whole, and Linux lets even an idle process finish a slice of 3 ms.
"""

import os
import signal
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import cache
from pathlib import Path

PERIOD_SECONDS = 0.002
REST_SECONDS = 0.0007
ENOUGH_CORES = 4
"""For the gateway, its two followers, and whatever else runs."""
QUOTA = Path("/sys/fs/cgroup/cpu.max")


@contextmanager
def with_rests() -> Iterator[None]:
    """In the main thread: sleep through the start of each period while this work lasts.

    Every follower rests at the same moments, so that one does not take up what another leaves.
    """
    if usable_cores() < ENOUGH_CORES:
        signal.signal(signal.SIGALRM, _rest)
        signal.siginterrupt(signal.SIGALRM, False)
        first_seconds = PERIOD_SECONDS - time.monotonic() % PERIOD_SECONDS
        signal.setitimer(signal.ITIMER_REAL, first_seconds, PERIOD_SECONDS)
    try:
        yield
    finally:
        signal.setitimer(signal.ITIMER_REAL, 0)


@cache
def usable_cores() -> float:
    """Those that this process may run on, or its container's quota if that is less."""
    cores: float = len(os.sched_getaffinity(0)) if sys.platform == "linux" else os.cpu_count() or 1
    with suppress(OSError, ValueError):  # With no quota, it says "max".
        allowed, period = map(int, QUOTA.read_text().split())
        cores = min(cores, allowed / period)
    return cores


def _rest(*_: object) -> None:
    if (seconds := REST_SECONDS - time.monotonic() % PERIOD_SECONDS) > 0:
        time.sleep(seconds)

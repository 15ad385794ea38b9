"""Tells whether other threads want this one's core. Only Linux says; elsewhere none seems to."""

import os
import sys
from contextlib import suppress
from functools import cache

if sys.platform == "linux":
    import resource


class Cores:
    def __init__(self) -> None:
        self._count = os.cpu_count() or 1
        self._load_handle = _open_load()

    def are_all_wanted(self) -> bool:
        """Whether more of the host's threads are ready to run just now than it has cores."""
        with suppress(OSError, ValueError, IndexError):
            ready_and_all = os.pread(self._load_handle, 128, 0).split()[3]
            return int(ready_and_all.partition(b"/")[0]) > self._count
        return False

    def preemptions(self) -> int:
        """How often this thread has had its core taken away."""
        if sys.platform == "linux":
            return resource.getrusage(resource.RUSAGE_THREAD).ru_nivcsw
        return 0


@cache
def _open_load() -> int:
    """One descriptor for the life of the process, or -1."""
    try:
        return os.open("/proc/loadavg", os.O_RDONLY)
    except OSError:
        return -1

"""Has a follower give way to trading, and notices if that leaves it next to no time."""

import os
import sys
import time
from contextlib import suppress
from pathlib import Path

_NICENESS = 10
STARVED_NS = 5_000_000_000
"""It is judged each time that it has waited this long for a core."""
_LEAST_SHARE = 0.05
HOST_TIMES = Path("/proc/stat")
_SAMPLE_SECONDS = 0.1
_LEAST_SPARE = 0.35


class FollowerPriority:
    def __init__(self, pid: int, idle: bool) -> None:
        """Let the gateway have the processor first, and outlive the follower when memory runs out.

        A process that is merely nice keeps a core for milliseconds after the gateway has woken,
        and an `idle` one gives it up at once. That needs Linux, and its figures to watch it by.
        """
        self.is_idle = False
        self._pid = pid
        self._ran_ns = self._waited_ns = 0
        with suppress(OSError):
            os.setpriority(os.PRIO_PROCESS, pid, os.getpriority(os.PRIO_PROCESS, 0) + _NICENESS)
        with suppress(OSError):
            Path(f"/proc/{pid}/oom_score_adj").write_text("1000")
        with suppress(OSError, ValueError):
            if sys.platform == "linux" and idle:
                self._ran_ns, self._waited_ns = read_times(pid)
                os.sched_setscheduler(pid, os.SCHED_IDLE, os.sched_param(0))
                self.is_idle = True

    def is_starved(self) -> bool:
        """Whether it is idle on a host that has no time to spare."""
        with suppress(OSError, ValueError):
            ran_ns, waited_ns = read_times(self._pid) if self.is_idle else (0, 0)
            if waited_ns - self._waited_ns >= STARVED_NS:
                share = (ran_ns - self._ran_ns) / (waited_ns - self._waited_ns)
                self._ran_ns, self._waited_ns = ran_ns, waited_ns
                return share < _LEAST_SHARE
        return False


def has_time_to_spare() -> bool:
    """Whether part of a core is free now. If not, an idle process would keep its asker waiting.

    The load average would not do: it counts the followers themselves, and lags by a minute.
    """
    try:
        before = _spare_seconds()
        time.sleep(_SAMPLE_SECONDS)
        return _spare_seconds() - before >= _LEAST_SPARE * _SAMPLE_SECONDS
    except (OSError, ValueError):
        return False


def _spare_seconds() -> float:
    """The cores' time so far on nothing, or on nice work such as a follower's."""
    _, _, nice, _, idle, waiting, *_ = HOST_TIMES.read_text().split()
    return (int(nice) + int(idle) + int(waiting)) / os.sysconf("SC_CLK_TCK")


def read_times(pid: int) -> tuple[int, int]:
    """The nanoseconds for which a process has run, and has been ready and waited for a core."""
    ran_ns, waited_ns, *_ = Path(f"/proc/{pid}/schedstat").read_text().split()
    return int(ran_ns), int(waited_ns)

"""The loop's end of `_syncer.c`, a thread that saves one record while the loop reads the next.

Its twin is `SegmentWriter.write` in a `DiskThread`, which leaves the same bytes.
"""

import asyncio
import os
from collections.abc import Callable
from typing import Final, Protocol

from strikegate.journal.segment_writer import RecordWrite
from strikegate.native import native_part

QUICK_WRITE_SECONDS: Final = 0.001
"""The loop waits so long for a disk that has lately been quicker, and never longer."""

_UNFINISHED: Final = -1
_SMALL_RECORD_BYTES: Final = 4096


class SyncThread(Protocol):
    def start(self, *write: *RecordWrite) -> None:
        """Write and sync. Start no other until `collect` has given this one's outcome."""

    def collect(self, wait_ms: int) -> int:
        """0 once it is durable, or an errno, or -1 if it is not finished after `wait_ms`."""

    def took_seconds(self) -> float:
        """How long the last one took."""

    def fileno(self) -> int:
        """A descriptor that is readable while there is an outcome to collect."""


def start_sync_thread() -> SyncThread | None:
    """None where it was not built, or cannot start. It ends with its last reference."""
    native = native_part("journal._syncer")
    try:
        thread: SyncThread | None = None if native is None else native.SyncThread()
    except OSError:
        return None
    return thread


class Syncer:
    def __init__(self, thread: SyncThread, done: Callable[[OSError | None], None]) -> None:
        """`done` is called on the loop for each write, maybe before `save` returns."""
        self._thread = thread
        self._done = done
        self._was_small = True
        self._loop = asyncio.get_running_loop()
        self._loop.add_reader(thread.fileno(), self._collect, 0)

    def save(self, write: RecordWrite, size_bytes: int) -> None:
        """The loop waits only among small records, which mean that it has little else to read.

        That saves a lone sender the pass of the loop that would otherwise bring its answer.
        """
        is_small = size_bytes < _SMALL_RECORD_BYTES
        waits = is_small and self._was_small and self._thread.took_seconds() < QUICK_WRITE_SECONDS
        self._was_small = is_small
        self._thread.start(*write)
        if waits:
            self._collect(round(QUICK_WRITE_SECONDS * 1000))

    def stop(self) -> None:
        self._loop.remove_reader(self._thread.fileno())

    def _collect(self, wait_ms: int) -> None:
        error = self._thread.collect(wait_ms)
        if error != _UNFINISHED:
            self._done(OSError(error, os.strerror(error)) if error else None)

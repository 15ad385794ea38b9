"""Has a thread set aside the disk's blocks for the next segment, before it is needed.

On a busy disk the filesystem can take 100 ms to find blocks, and no write to that file goes on
meanwhile. So they are found for a file that nobody is writing. If that fails, nothing is lost.
"""

import threading
from contextlib import suppress
from pathlib import Path

from strikegate.journal.disk import Disk
from strikegate.journal.layout import PARTIAL_SUFFIX


class NextSegment:
    def __init__(self, disk: Disk, directory: Path, size_bytes: int) -> None:
        self.is_asked_for = False
        self._disk, self._size_bytes = disk, size_bytes
        self._path = directory / f"next{PARTIAL_SUFFIX}"
        self._is_ready = False

    def prepare(self) -> None:
        self.is_asked_for = True
        with suppress(RuntimeError):
            threading.Thread(target=self._make, name="journal-next", daemon=True).start()

    def move_to(self, path: Path) -> None:
        """Give the empty file its name, if it is ready."""
        if self._is_ready:
            self._is_ready = self.is_asked_for = False
            with suppress(OSError):
                self._disk.rename(self._path, path)

    def remove(self) -> None:
        with suppress(OSError):
            if self._is_ready:
                self._disk.remove(self._path)

    def _make(self) -> None:
        with suppress(OSError):
            handle = self._disk.open(self._path, write=True)
            try:
                self._disk.reserve(handle, self._size_bytes)
            finally:
                self._disk.close(handle)
        self._is_ready = True

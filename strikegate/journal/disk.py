"""Every call that the journal makes on the operating system, so that tests can fake a disk."""

import ctypes
import errno
import os
import sys
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import TypeVar

# Windows has no fcntl, but the offline commands must still import this module there.
SUPPORTED = sys.platform != "win32"
if SUPPORTED:
    import fcntl

# Enough for a new segment, the next, a snapshot, and a file that each thread has open for a moment.
_SPARE_HANDLES = 7
_spares_lock = threading.Lock()
_KEEP_SIZE = 1  # FALLOC_FL_KEEP_SIZE

_Result = TypeVar("_Result")


class Disk:
    """Handles are file descriptors. Failures are `OSError`.

    While it holds a lock it keeps a few descriptors spare, so that the journal goes on when
    connections have taken all the others.
    """

    is_plain = True
    """Whether native code may write to the handles itself, in place of these methods."""
    _directory_lock = -1
    _spares: tuple[int, ...] = ()

    def make_directory(self, directory: Path) -> None:
        missing = [path for path in (directory, *directory.parents) if not path.exists()]
        directory.mkdir(parents=True, exist_ok=True)
        for path in missing:
            self.sync_directory(path.parent)

    def sync_directory(self, directory: Path) -> None:
        handle = self.open(directory)
        try:
            os.fsync(handle)
        finally:
            self.close(handle)

    def names(self, directory: Path) -> list[str]:
        try:
            return self._with_spare(lambda: [path.name for path in directory.iterdir()])
        finally:
            self._keep_spares()

    def lock(self, path: Path) -> int:
        """Hold the file and its directory until `unlock`, or raise `BlockingIOError`.

        The directory's lock outlasts the removal of the file. The file's keeps out release 0.1.0.
        """
        directory = self._hold(self.open(path.parent))
        try:
            handle = self._hold(self.open(path, write=True))
        except OSError:
            os.close(directory)
            raise
        self._directory_lock = directory
        self._keep_spares()
        return handle

    def unlock(self, handle: int) -> None:
        with _spares_lock:
            held = (self._directory_lock, *self._spares) if self._directory_lock >= 0 else ()
            self._directory_lock, self._spares = -1, ()
        for each in (handle, *held):
            self.close(each)

    def open(self, path: Path, *, write: bool = False) -> int:
        flags = os.O_RDWR | os.O_CREAT if write else os.O_RDONLY
        return self._with_spare(lambda: os.open(path, flags, 0o640))

    def close(self, handle: int) -> None:
        os.close(handle)
        self._keep_spares()

    def size(self, handle: int) -> int:
        return os.fstat(handle).st_size

    def read(self, handle: int, size: int, offset: int) -> bytes:
        return os.pread(handle, size, offset)

    def write(self, handle: int, data: bytes, offset: int) -> None:
        written = os.pwrite(handle, data, offset)
        # Retry a short write: a full disk takes what fits, and raises only on the next call.
        while written < len(data):
            written += os.pwrite(handle, data[written:], offset + written)

    def write_pair(self, handle: int, first: bytes, second: bytes, offset: int) -> None:
        """As `write`, without joining the two."""
        written = os.pwritev(handle, (first, second), offset)
        if written < len(first) + len(second):
            self.write(handle, (first + second)[written:], offset + written)

    def sync(self, handle: int) -> None:
        if sys.platform == "darwin":
            # There, fsync leaves the data in the drive's cache.
            fcntl.fcntl(handle, fcntl.F_FULLFSYNC)
        else:
            os.fdatasync(handle)

    def reserve(self, handle: int, size: int) -> None:
        """Set aside blocks for so many bytes, where Linux can. The file keeps its length."""
        if sys.platform == "linux":
            libc = ctypes.CDLL(None)
            fallocate = getattr(libc, "fallocate64", None) or libc.fallocate
            fallocate(handle, _KEEP_SIZE, ctypes.c_int64(0), ctypes.c_int64(size))

    def truncate(self, handle: int, size: int) -> None:
        os.ftruncate(handle, size)

    def rename(self, source: Path, target: Path) -> None:
        source.replace(target)

    def remove(self, path: Path) -> None:
        path.unlink(missing_ok=True)

    def age_seconds(self, path: Path) -> float:
        return time.time() - path.stat().st_mtime

    def read_file(self, path: Path, limit_bytes: int | None = None) -> bytes:
        handle = self.open(path)
        try:
            return self.read(handle, self.size(handle) if limit_bytes is None else limit_bytes, 0)
        finally:
            self.close(handle)

    def sync_file(self, path: Path) -> None:
        handle = self.open(path)
        try:
            self.sync(handle)
        finally:
            self.close(handle)

    def _hold(self, handle: int) -> int:
        try:
            fcntl.flock(handle, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except OSError:
            os.close(handle)
            raise
        return handle

    def _with_spare(self, action: Callable[[], _Result]) -> _Result:
        """Run what needs a descriptor, and give up a spare one if there is no other."""
        while True:
            try:
                return action()
            except OSError as error:
                if error.errno not in (errno.EMFILE, errno.ENFILE) or not self._give_up_spare():
                    raise

    def _give_up_spare(self) -> bool:
        with _spares_lock:
            spares, self._spares = self._spares[:1], self._spares[1:]
        for spare in spares:
            os.close(spare)
        return bool(spares)

    def _keep_spares(self) -> None:
        with _spares_lock, suppress(OSError):
            while self._directory_lock >= 0 and len(self._spares) < _SPARE_HANDLES:
                self._spares += (os.open(os.devnull, os.O_RDONLY),)

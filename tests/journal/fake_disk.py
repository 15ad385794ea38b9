"""A disk in memory that loses, in a power cut, any part of what was not synced."""

import errno
from pathlib import Path
from random import Random

from strikegate.journal.disk import Disk

SECTOR_BYTES = 512


class Crash(BaseException):
    """The process ends here, and runs no handler that could tidy up."""


class File:
    def __init__(self) -> None:
        self.cached = bytearray()
        self.saved = bytearray()
        self.dirty: set[int] = set()

    def save(self, sectors: set[int], size: int) -> None:
        self.saved = self.saved[:size].ljust(size, b"\0")
        for sector in sectors:
            start, end = sector * SECTOR_BYTES, min((sector + 1) * SECTOR_BYTES, size)
            self.saved[start:end] = self.cached[start:end].ljust(end - start, b"\0")

    def touch(self, start: int, end: int) -> None:
        self.dirty.update(range(start // SECTOR_BYTES, -(-end // SECTOR_BYTES)))


class FakeDisk(Disk):
    is_plain = False

    def __init__(self, random: Random | None = None) -> None:
        self.random = random or Random(0)
        self.files: dict[Path, File] = {}
        self.age = 0.0
        self.crash_in: int | None = None
        """The number of changes after which the process dies, maybe in the middle of the next."""
        self.failing: set[str] = set()
        self._saved_names: dict[Path, File] = {}
        self._unsaved_names: list[dict[Path, File]] = []
        self._handles: dict[int, File] = {}
        self._locks: dict[Path, int] = {}
        self._next_handle = 3
        self._dead = False

    def kill_process(self) -> None:
        self._handles.clear()
        self._locks.clear()
        self.crash_in, self._dead = None, False

    def cut_power(self) -> None:
        self.kill_process()
        self.files = dict(self.random.choice([self._saved_names, *self._unsaved_names]))
        self._saved_names, self._unsaved_names = dict(self.files), []
        for file in self.files.values():
            share = self.random.choice((0, 0.5, 1))
            # Draw apart for the sectors, since a snapshot's size goes by Python's hash seed.
            draws = Random(self.random.random())
            lucky = {sector for sector in sorted(file.dirty) if draws.random() < share}
            file.save(lucky, self.random.choice((len(file.saved), len(file.cached))))
            file.cached, file.dirty = bytearray(file.saved), set()

    def reserve(self, handle: int, size: int) -> None:
        pass

    def make_directory(self, directory: Path) -> None:
        pass

    def sync_directory(self, directory: Path) -> None:
        self._change("sync")
        self._saved_names, self._unsaved_names = dict(self.files), []

    def names(self, directory: Path) -> list[str]:
        return [path.name for path in self.files]

    def lock(self, path: Path) -> int:
        if self._locks.get(path) in self._handles:
            raise BlockingIOError
        self._locks[path] = self.open(path, write=True)
        return self._locks[path]

    def open(self, path: Path, *, write: bool = False) -> int:
        if path not in self.files:
            if not write:
                raise FileNotFoundError(errno.ENOENT, "No such file or directory", str(path))
            self._change("create")
            self.files[path] = File()
            self._unsaved_names.append(dict(self.files))
        self._next_handle += 1
        self._handles[self._next_handle] = self.files[path]
        return self._next_handle

    def close(self, handle: int) -> None:
        del self._handles[handle]

    def size(self, handle: int) -> int:
        return len(self._handles[handle].cached)

    def read(self, handle: int, size: int, offset: int) -> bytes:
        return bytes(self._handles[handle].cached[offset : offset + size])

    def write(self, handle: int, data: bytes, offset: int) -> None:
        if handle not in self._handles:
            raise OSError(errno.EBADF, "Bad file descriptor")
        if not self._dead and (self.crash_in == 0 or "write" in self.failing):
            data = data[: self.random.randrange(len(data) + 1)]
        if not self._dead:
            file = self._handles[handle]
            file.cached = file.cached.ljust(offset, b"\0")
            file.cached[offset : offset + len(data)] = data
            file.touch(offset, offset + len(data))
        self._change("write")

    def write_pair(self, handle: int, first: bytes, second: bytes, offset: int) -> None:
        self.write(handle, first + second, offset)

    def sync(self, handle: int) -> None:
        file = self._handles[handle]
        if "sync" in self.failing:
            # As Linux does: the pages stay in the cache, marked clean, and never reach the disk.
            file.dirty.clear()
        self._change("sync")
        file.save(file.dirty, len(file.cached))
        file.dirty.clear()

    def truncate(self, handle: int, size: int) -> None:
        if handle not in self._handles:
            raise OSError(errno.EBADF, "Bad file descriptor")
        self._change("truncate")
        file = self._handles[handle]
        file.touch(size, len(file.cached))
        file.cached = file.cached[:size].ljust(size, b"\0")

    def rename(self, source: Path, target: Path) -> None:
        self._change("rename")
        self.files[target] = self.files.pop(source)
        self._unsaved_names.append(dict(self.files))

    def remove(self, path: Path) -> None:
        self._change("remove")
        self.files.pop(path, None)
        self._unsaved_names.append(dict(self.files))

    def age_seconds(self, path: Path) -> float:
        return self.age

    def _change(self, kind: str) -> None:
        if self.crash_in == 0:
            self._dead = True
            raise Crash
        if self.crash_in is not None:
            self.crash_in -= 1
        if kind in self.failing:
            code = errno.EIO if kind == "sync" else errno.ENOSPC
            raise OSError(code, "Input/output error" if kind == "sync" else "No space left")

"""Writes and reads a file of numbered chunks, which snapshots and history files both are."""

import contextlib
import os
from collections.abc import Iterator
from pathlib import Path
from types import TracebackType
from typing import Self

from strikegate.journal.disk import Disk
from strikegate.journal.format import (
    END_FRAME,
    FILE_HEADER_BYTES,
    FRAME_HEADER_BYTES,
    LINK_FLAG,
    DamageError,
    crc32,
    pack_frame,
    unpack_file_header,
    unpack_frame_header,
)
from strikegate.journal.layout import PARTIAL_SUFFIX, disk_error

# Syncing as it goes keeps the journal's own syncs from queueing behind one long flush.
_SYNC_EVERY_BYTES = 1 << 20


class ChunkWriter:
    """The file appears under its name whole, or not at all. The caller syncs the directory."""

    def __init__(self, disk: Disk, directory: Path, stem: str) -> None:
        self.count = 0
        self.size_bytes = FILE_HEADER_BYTES
        self._disk = disk
        self._partial = directory / f"{stem}.{os.getpid()}{PARTIAL_SUFFIX}"
        self._synced_bytes = 0
        self._is_named = False
        self._handle = disk.open(self._partial, write=True)

    def __enter__(self) -> Self:
        return self

    def __exit__(
        self, kind: object, error: BaseException | None, trace: TracebackType | None
    ) -> None:
        self._disk.close(self._handle)
        if not self._is_named and (error is None or isinstance(error, Exception)):
            with contextlib.suppress(OSError):
                self._disk.remove(self._partial)

    def add(self, chunk: bytes, is_link: bool = False) -> None:
        self.count += 1
        self._write(pack_frame(self.count | (LINK_FLAG if is_link else 0), chunk))
        if self.size_bytes - self._synced_bytes >= _SYNC_EVERY_BYTES:
            self._disk.sync(self._handle)
            self._synced_bytes = self.size_bytes

    def finish(self, header: bytes, path: Path) -> None:
        self._write(END_FRAME)
        self._disk.write(self._handle, header, 0)
        self._disk.sync(self._handle)
        self._disk.rename(self._partial, path)
        self._is_named = True

    def _write(self, frame: bytes) -> None:
        self._disk.write(self._handle, frame, self.size_bytes)
        self.size_bytes += len(frame)


def read_chunks(
    disk: Disk, path: Path, magic: bytes, number: int, advice: str, *, links_only: bool = False
) -> Iterator[tuple[bool, bytes]]:
    """Whether each frame is a link, and its payload. `advice` is what to say of damage."""
    try:
        handle = disk.open(path)
        try:
            unpack_file_header(path, disk.read(handle, FILE_HEADER_BYTES, 0), magic, number)
            offset, place = FILE_HEADER_BYTES, 1
            while (data := disk.read(handle, FRAME_HEADER_BYTES, offset)) != END_FRAME:
                length, found, checksum = unpack_frame_header(data) or (0, 0, 0)
                is_link = found >= LINK_FLAG
                is_wanted = is_link or not links_only
                chunk = disk.read(handle, length, offset + FRAME_HEADER_BYTES) if is_wanted else b""
                is_whole = (len(chunk), crc32(chunk)) == (length, checksum)
                if found & ~LINK_FLAG != place or (is_wanted and not is_whole):
                    raise DamageError(path, offset, f"chunk {place} is wrong or missing; {advice}")
                if is_wanted:
                    yield is_link, chunk
                offset += FRAME_HEADER_BYTES + length
                place += 1
        finally:
            disk.close(handle)
    except OSError as error:
        raise disk_error("read", path, error) from error

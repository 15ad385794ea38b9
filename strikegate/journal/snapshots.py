"""Writes and reads snapshot files."""

import contextlib
import os
from collections.abc import Iterable, Iterator
from pathlib import Path
from zlib import crc32

from strikegate.journal.disk import Disk
from strikegate.journal.format import (
    END_FRAME,
    FILE_HEADER_BYTES,
    FRAME_HEADER_BYTES,
    SNAPSHOT_MAGIC,
    DamageError,
    FileHeader,
    pack_file_header,
    pack_frame,
    unpack_file_header,
    unpack_frame_header,
)
from strikegate.journal.layout import PARTIAL_SUFFIX, disk_error, snapshot_path

# Syncing as it goes keeps the journal's own syncs from queueing behind one long flush.
_SYNC_EVERY_BYTES = 1 << 20


def write_snapshot(
    disk: Disk, directory: Path, header: FileHeader, chunks: Iterable[bytes]
) -> None:
    """The file appears under its name whole and durable, or not at all."""
    path = snapshot_path(directory, header.number)
    partial = path.with_suffix(f".{os.getpid()}{PARTIAL_SUFFIX}")
    handle = disk.open(partial, write=True)
    try:
        disk.write(handle, pack_file_header(SNAPSHOT_MAGIC, *header), 0)
        offset = synced = FILE_HEADER_BYTES
        for place, chunk in enumerate(chunks, 1):
            disk.write(handle, pack_frame(place, chunk), offset)
            offset += FRAME_HEADER_BYTES + len(chunk)
            if offset - synced >= _SYNC_EVERY_BYTES:
                disk.sync(handle)
                synced = offset
        disk.write(handle, END_FRAME, offset)
        disk.sync(handle)
        disk.rename(partial, path)
    except Exception:
        with contextlib.suppress(OSError):
            disk.remove(partial)
        raise
    finally:
        disk.close(handle)
    disk.sync_directory(directory)


def snapshot_header(disk: Disk, directory: Path, number: int) -> FileHeader:
    path = snapshot_path(directory, number)
    return unpack_file_header(path, disk.read_file(path, FILE_HEADER_BYTES), SNAPSHOT_MAGIC, number)


def snapshot_chunks(disk: Disk, path: Path, number: int) -> Iterator[bytes]:
    try:
        handle = disk.open(path)
        try:
            yield from _chunks(disk, handle, path, number)
        finally:
            disk.close(handle)
    except OSError as error:
        raise disk_error("read", path, error) from error


def _chunks(disk: Disk, handle: int, path: Path, number: int) -> Iterator[bytes]:
    unpack_file_header(path, disk.read(handle, FILE_HEADER_BYTES, 0), SNAPSHOT_MAGIC, number)
    offset, place = FILE_HEADER_BYTES, 1
    while (data := disk.read(handle, FRAME_HEADER_BYTES, offset)) != END_FRAME:
        header = unpack_frame_header(data)
        chunk = disk.read(handle, header[0], offset + FRAME_HEADER_BYTES) if header else b""
        if header != (len(chunk), place, crc32(chunk)):
            raise DamageError(
                path,
                offset,
                f"chunk {place} is wrong or missing; without this file, "
                "recovery starts from the snapshot before it",
            )
        yield chunk
        offset += FRAME_HEADER_BYTES + len(chunk)
        place += 1

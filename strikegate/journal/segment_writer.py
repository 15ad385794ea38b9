"""Writes records to the newest segment, and starts another when that is full.

It shares nothing with its store, so that a thread may run it while the loop reads older records.
"""

import contextlib
import os
from pathlib import Path
from typing import Final, NoReturn

from strikegate.journal.disk import Disk
from strikegate.journal.format import (
    END_FRAME,
    FILE_HEADER_BYTES,
    SEGMENT_MAGIC,
    frame_header,
    pack_file_header,
    pack_frame,
)
from strikegate.journal.layout import REACHED_NAME, segment_path
from strikegate.journal.next_segment import NextSegment
from strikegate.journal.reached import write_reached
from strikegate.journal.segments import Scan

_LARGE_RECORD_BYTES: Final = 16 << 10
_NOTE_REACHED_BYTES: Final = 64 << 10

RecordWrite = tuple[int, int, bytes, bytes, bytes, bytes, bytes]
"""A handle and an offset; the header, payload and padding to write there and sync; then the path
of the file `reached`, and what to write in it, if anything."""


class SegmentWriter:
    """Failures are `OSError`."""

    def __init__(
        self, disk: Disk, directory: Path, sync: bool, segment_bytes: int, padding_bytes: int
    ) -> None:
        # The segment's first record, and the offset at which its last one ends.
        self.first = 0
        self.end = FILE_HEADER_BYTES
        self._disk = disk
        self._directory = directory
        self._sync = sync
        self._segment_bytes = segment_bytes
        self._padding = bytes(padding_bytes if sync else 0)
        self._reached_path = os.fsencode(directory / REACHED_NAME)
        self._handle = -1
        self._padded_to = 0
        self._planned_end = 0
        self._next: NextSegment | None = None

    def path(self) -> Path:
        return segment_path(self._directory, self.first)

    def is_full(self) -> bool:
        return self.end >= self._segment_bytes

    def reserve_blocks(self) -> None:
        """Set aside this segment's blocks now, and from now on each next one's in good time."""
        self._disk.reserve(self._handle, self._segment_bytes)
        self._next = NextSegment(self._disk, self._directory, self._segment_bytes)

    def look_ahead(self) -> None:
        coming = self._next
        if coming is not None and 4 * self.end > self._segment_bytes and not coming.is_asked_for:
            coming.prepare()

    def start(self, first: int) -> None:
        self.first, self.end, self._padded_to = first, FILE_HEADER_BYTES, 0
        if self._next is not None:
            self._next.move_to(self.path())
        self._handle = self._disk.open(self.path(), write=True)
        self._disk.write(self._handle, pack_file_header(SEGMENT_MAGIC, first), 0)
        if self._sync:
            self._disk.sync(self._handle)
            self._disk.sync_directory(self._directory)

    def resume(self, first: int, data: bytes, scan: Scan) -> None:
        """Go on with a segment that holds `data`, after its last sound record."""
        self.first, self.end = first, scan.offsets[-1]
        self._handle = self._disk.open(self.path(), write=True)
        # Rewrite the last write: after a failed sync, the cache may mark it saved when it is not.
        if scan.records:
            self._disk.write(self._handle, data[scan.offsets[-2] : self.end], scan.offsets[-2])
        else:
            self._disk.write(self._handle, pack_file_header(SEGMENT_MAGIC, first), 0)
        self.trim()

    def write(self, number: int, payload: bytes) -> None:
        header = frame_header(number, payload)
        try:
            if self.is_full():
                self._start_next(number)
            end = self.end + len(header) + len(payload)
            if len(payload) >= _LARGE_RECORD_BYTES:
                self._disk.write_pair(self._handle, header, payload, self.end)
            elif self._sync:
                self._disk.write(self._handle, header + payload + self._pad(end, payload), self.end)
            else:
                self._disk.write(self._handle, header + payload, self.end)
            if self._sync:
                self._disk.sync(self._handle)
                if self._is_worth_noting(end):
                    write_reached(self._disk, self._directory, number)
        except OSError as error:
            self.abandon(error)
        self.end = end

    def plan(self, number: int, payload: bytes) -> RecordWrite:
        """What a synced `write` would do to a segment that is not full, for another to do.

        Then call `confirm` or `abandon`.
        """
        header = frame_header(number, payload)
        end = self._planned_end = self.end + len(header) + len(payload)
        padding = self._pad(end, payload)
        note = pack_frame(number, b"") if self._is_worth_noting(end) else b""
        return self._handle, self.end, header, payload, padding, self._reached_path, note

    def confirm(self) -> None:
        self.end = self._planned_end

    def abandon(self, error: OSError) -> NoReturn:
        """Remove a record that failed, and raise its error.

        After a failed sync the cache may hold what the disk does not, and the record was never
        acknowledged, so no restart should build on it.
        """
        with contextlib.suppress(OSError):
            self.trim()
        raise error

    def trim(self) -> None:
        """Cut off whatever follows the last record."""
        self._disk.truncate(self._handle, self.end)

    def remove_next(self) -> None:
        if self._next is not None:
            self._next.remove()

    def close(self) -> None:
        handle, self._handle = self._handle, -1
        if handle >= 0:
            self._disk.close(handle)

    def _pad(self, end: int, payload: bytes) -> bytes:
        """The zeros to write after a record. After a large one they cost more than they save."""
        if end <= self._padded_to or len(payload) >= _LARGE_RECORD_BYTES:
            return b""
        self._padded_to = end + len(self._padding)
        return self._padding

    def _is_worth_noting(self, end: int) -> bool:
        return self.end == FILE_HEADER_BYTES or end % _NOTE_REACHED_BYTES < end - self.end

    def _start_next(self, first: int) -> None:
        full, end, self._handle = self._handle, self.end, -1
        try:
            self.start(first)
            # The end mark says that another segment exists, so it is written second.
            self._disk.write(full, END_FRAME, end)
            self._disk.truncate(full, end + len(END_FRAME))
        finally:
            self._disk.close(full)

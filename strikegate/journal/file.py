"""The journal as segment and snapshot files in a local directory, locked to one writer."""

import asyncio
import contextlib
import logging
import time
from array import array
from bisect import bisect_right
from collections.abc import Callable, Iterable, Iterator
from functools import partial
from pathlib import Path
from typing import Final, NamedTuple

from strikegate.errors import JournalError
from strikegate.journal.disk import SUPPORTED, Disk
from strikegate.journal.disk_thread import DiskThread
from strikegate.journal.format import (
    FILE_HEADER_BYTES,
    MAX_PAYLOAD_BYTES,
    FileHeader,
    MissingError,
)
from strikegate.journal.history_files import require_files
from strikegate.journal.layout import (
    LOCK_NAME,
    disk_error,
    list_journal,
    segment_path,
    snapshot_path,
)
from strikegate.journal.reached import check_end, check_unused, read_reached, write_reached
from strikegate.journal.read_ahead import ReadAhead
from strikegate.journal.reader import JournalReader, missing_records
from strikegate.journal.retention import first_needed
from strikegate.journal.segment_writer import SegmentWriter
from strikegate.journal.segments import payload_of, scan_segment
from strikegate.journal.snapshots import linked_files, write_snapshot
from strikegate.journal.store import Snapshot, SnapshotWriter, raise_failure
from strikegate.journal.syncer import QUICK_WRITE_SECONDS, Syncer, start_sync_thread
from strikegate.journal.upkeep import Stock, Upkeep

log = logging.getLogger(__name__)

_SEGMENTS_ALWAYS_CHECKED: Final = 8
_STALLED_SECONDS: Final = 2.0
_CLOSE_WAIT_SECONDS: Final = 5.0


class Sizes(NamedTuple):
    segment_bytes: int = 32 << 20
    padding_bytes: int = 256 << 10
    """Zeros written ahead. A sync that need not record a new file size takes about half as long."""
    min_snapshot_interval_bytes: int = 128 << 20
    max_snapshot_interval_bytes: int = 256 << 20
    """Between these two, the interval is the last snapshot's size. The cap bounds a restart."""


class FileStore:
    """A `Store`. Make one with `open`. It waits for the disk until told to use threads."""

    def __init__(
        self, directory: Path, sync: bool, keep_days: int, sizes: Sizes, disk: Disk
    ) -> None:
        self.directory = directory
        self.last_number = 0
        self.on_failure: Callable[[JournalError], None] = raise_failure
        self.failure: JournalError | None = None
        self.written_bytes = 0
        self.snapshot_number = 0
        self.snapshot_failures = 0
        self.knows_the_date: Callable[[], bool] = lambda: True
        """Nothing is removed for its age while this is false."""
        self.snapshot_writer: SnapshotWriter | None = None
        self._sync = sync
        self._upkeep = Upkeep(disk, directory, keep_days)
        self._sizes = sizes
        self._disk = disk
        self._reader = JournalReader(directory, disk)
        self._lock = -1
        self._writer = SegmentWriter(
            disk, directory, sync, sizes.segment_bytes, sizes.padding_bytes
        )
        self._firsts: list[int] = []
        # Four bytes a record, and only for the segments that resends may still read.
        self._indexes: dict[int, array[int]] = {}
        self._offsets = array("I")
        self._write_thread: DiskThread | None = None
        self._syncer: Syncer | None = None
        self._on_durable: Callable[[], None] = lambda: None
        self._snapshot_thread: DiskThread | None = None
        self._read_ahead: ReadAhead | None = None
        self._threads_every_write = False
        self._writing_since = 0.0
        self._snapshotting = False
        self._closing = False
        self._snapshot_taken_bytes = 0
        self._snapshot_due_bytes = 0

    @classmethod
    def open(
        cls,
        directory: Path,
        *,
        sync: bool,
        keep_days: int = 90,
        first_number: int = 1,
        sizes: Sizes | None = None,
        disk: Disk | None = None,
    ) -> "FileStore":
        """Lock the journal, check it and cut a torn tail. A new one starts at `first_number`."""
        if not SUPPORTED:
            raise JournalError("a journal needs Linux or macOS; on Windows, use WSL or Docker")
        store = cls(directory, sync, keep_days, sizes or Sizes(), disk or Disk())
        try:
            store._recover(first_number)
        except BlockingIOError:
            raise JournalError(f"{directory} is in use by another gateway") from None
        except OSError as error:
            store._release()
            raise disk_error("open the journal at", directory, error) from error
        except JournalError:
            store._release()
            raise
        return store

    @property
    def first_number(self) -> int:
        return self._firsts[0]

    @property
    def stalled(self) -> bool:
        """Whether a record has waited so long for the disk that clients had better go elsewhere."""
        return 0 < self._writing_since < time.monotonic() - _STALLED_SECONDS

    def serve_from_threads(self, every_write: bool = False) -> None:
        """From now on, append and fetch without making the running loop wait for the disk.

        An unsynced record goes only to the kernel's cache, which is quicker than a thread. So
        the loop writes those itself, unless `every_write`, or a new segment is due.
        """
        self._threads_every_write = every_write or self._sync
        self._writer.reserve_blocks()
        self._write_thread = DiskThread("journal-writes", QUICK_WRITE_SECONDS)
        if self._sync and (thread := start_sync_thread()) is not None:
            self._syncer = Syncer(thread, self._on_synced)
        self._read_ahead = ReadAhead(self._read_run)

    def snapshot_in_background(self, writer: SnapshotWriter) -> None:
        """From now on `writer` takes the snapshots, and a thread waits for it and tidies up."""
        self.snapshot_writer = writer
        self._snapshot_thread = DiskThread("journal-snapshots")

    def latest_snapshot(self) -> Snapshot | None:
        return self._reader.latest_snapshot()

    def records(self, after: int) -> Iterator[tuple[int, bytes]]:
        return self._reader.records(after)

    def read(self, number: int) -> bytes:
        return self._read_run(number, 0)[0]

    def fetch(self, number: int, on_ready: Callable[[], None]) -> bytes | None:
        if self._read_ahead is None:
            return self.read(number)
        return self._read_ahead.fetch(number, on_ready)

    def append(self, payload: bytes, on_durable: Callable[[], None]) -> None:
        if self.failure is not None:
            return
        if len(payload) > MAX_PAYLOAD_BYTES:
            self._fail(JournalError(f"a record of {len(payload)} bytes is over the limit of 1 GiB"))
            return
        if self._writing_since:
            raise RuntimeError("records go one at a time")
        writer, thread = self._writer, self._write_thread
        if thread is not None and (self._threads_every_write or writer.is_full()):
            self._writing_since = time.monotonic()
            self._on_durable = on_durable
            if self._syncer is not None and self._disk.is_plain and not writer.is_full():
                self._syncer.save(writer.plan(self.last_number + 1, payload), len(payload))
            else:
                thread.run(partial(writer.write, self.last_number + 1, payload), self._on_written)
            return
        try:
            writer.write(self.last_number + 1, payload)
        except OSError as error:
            self._fail(disk_error("write", writer.path(), error))
            return
        self._count_record()
        on_durable()

    def snapshot_under_way(self) -> bool:
        return self._snapshotting

    def wants_snapshot(self) -> bool:
        is_due = self.written_bytes >= self._snapshot_due_bytes
        return is_due and not self._snapshotting and self.failure is None

    def needs_live_state(self) -> bool:
        return self.snapshot_writer is None

    def take_snapshot(self, chunks: Callable[[], Iterable[bytes]], keep_from: int) -> None:
        if self._snapshotting or self.failure or self.last_number == self.snapshot_number:
            return
        header = FileHeader(self.last_number, max(keep_from, self._firsts[0]))
        unsynced = [] if self._sync else self._segments_since_snapshot()
        write = partial(self._write_snapshot, header, chunks)
        work = partial(self._upkeep.snapshot, write, unsynced, self.knows_the_date())
        self._snapshot_taken_bytes = self.written_bytes
        self._snapshot_due_bytes = self.written_bytes + self._sizes.min_snapshot_interval_bytes
        if self._snapshot_thread is not None:
            self._snapshotting = True
            self._snapshot_thread.run(work, self._on_snapshot)
            return
        try:
            self._on_snapshot(work())
        except Exception as error:
            self._on_snapshot(error)

    def apply_retention(self) -> None:
        """Remove what `keep_days` lets go, before serving or following begins."""
        if self.knows_the_date():
            self._upkeep.prune()
        with contextlib.suppress(OSError, JournalError):
            self.find_snapshot()

    def find_snapshot(self) -> None:
        """Take note of the newest snapshot in the directory, and of what retention removed."""
        self._note_stock(self._upkeep.take_stock())

    async def close(self) -> None:
        if self._lock < 0:
            return
        try:
            await self._end_snapshots()
            if self._write_thread is None:
                self._finish_writing()
            else:
                while self._writing_since:
                    await asyncio.sleep(0.001)
                await self._write_thread.call(self._finish_writing)
        except OSError as error:
            raise disk_error("write", self._writer.path(), error) from error
        finally:
            self.failure = self.failure or JournalError(f"{self.directory} is closed")
            self._release()

    def _read_run(self, number: int, run_bytes: int) -> list[bytes]:
        """A record, and the sound ones that follow within `run_bytes`. Any thread may call it."""
        firsts = self._firsts
        if not firsts[0] <= number <= self.last_number:
            raise JournalError(f"{self.directory} has no record {number}")
        place = bisect_right(firsts, number) - 1
        first = firsts[place]
        path = segment_path(self.directory, first)
        try:
            offsets = self._indexes.get(first) or self._index(first, firsts[place + 1])
            at = number - first
            start = offsets[at]
            stop = max(bisect_right(offsets, start + run_bytes) - 1, at + 1)
            handle = self._disk.open(path)
            try:
                data = self._disk.read(handle, offsets[stop] - start, start)
            finally:
                self._disk.close(handle)
        except OSError as error:
            raise disk_error("read", path, error) from error
        run: list[bytes] = []
        for each in range(at, stop):
            frame = data[offsets[each] - start : offsets[each + 1] - start]
            try:
                run.append(payload_of(path, offsets[each], frame, first + each))
            except JournalError:
                if not run:
                    raise
                break
        return run

    def _on_synced(self, error: OSError | None) -> None:
        if error is None:
            self._writer.confirm()
            self._on_written(None)
        elif self._write_thread is not None:
            self._write_thread.run(partial(self._writer.abandon, error), self._on_written)

    def _on_written(self, outcome: object) -> None:
        self._writing_since = 0.0
        try:
            if isinstance(outcome, Exception):
                raise outcome
            self._count_record()
            self._on_durable()
        except OSError as error:
            self._fail(disk_error("write", self._writer.path(), error))
        except Exception as error:
            # The loop would only log it, and the gateway must not go on.
            log.error("the journal stopped", exc_info=error)
            self._fail(JournalError(f"the journal stopped: {type(error).__name__}: {error}"))

    def _count_record(self) -> None:
        writer = self._writer
        if writer.first != self._firsts[-1]:
            self._note_segment(writer.first)
        self.written_bytes += writer.end - self._offsets[-1]
        self._offsets.append(writer.end)
        self.last_number += 1
        writer.look_ahead()

    def _note_segment(self, first: int) -> None:
        self._offsets = self._indexes[first] = array("I", [FILE_HEADER_BYTES])
        self._firsts.append(first)

    def _write_snapshot(self, header: FileHeader, chunks: Callable[[], Iterable[bytes]]) -> None:
        """This runs in the snapshots' thread, if there is one."""
        if self.snapshot_writer is None:
            write_snapshot(self._disk, self.directory, header, chunks(), {})
        else:
            self.snapshot_writer.write(header)

    def _on_snapshot(self, outcome: Stock | Exception) -> None:
        self._snapshotting = False
        if not isinstance(outcome, Exception):
            self._note_stock(outcome)
        elif not self._closing:
            self.snapshot_failures += 1
            kind = "" if isinstance(outcome, JournalError) else f"{type(outcome).__name__}: "
            log.error(
                "a snapshot failed, so the next restart will take longer: %s%s", kind, outcome
            )

    def _note_stock(self, stock: Stock) -> None:
        self._firsts = self._firsts[self._place_of(stock.first_segment) :]
        self.snapshot_number = stock.snapshot_number
        oldest = self._firsts[self._place_of(stock.first_needed)]
        for first in list(self._indexes):
            if first < oldest:
                del self._indexes[first]
        sizes = self._sizes
        self._snapshot_due_bytes = self._snapshot_taken_bytes + min(
            max(sizes.min_snapshot_interval_bytes, stock.snapshot_bytes),
            sizes.max_snapshot_interval_bytes,
        )

    async def _end_snapshots(self) -> None:
        """Give one that is under way a moment to finish."""
        with contextlib.suppress(TimeoutError):
            async with asyncio.timeout(_CLOSE_WAIT_SECONDS):
                while self._snapshotting:
                    await asyncio.sleep(0.01)
        self._closing = True
        if self.snapshot_writer is not None and self._snapshot_thread is not None:
            self.snapshot_writer.stop()
            await self._snapshot_thread.call(self.snapshot_writer.close)

    def _finish_writing(self) -> None:
        self._writer.remove_next()
        if self.failure is None:
            self._writer.trim()
            self._upkeep.sync_segments(self._segments_since_snapshot())
            self._note_reached()

    def _recover(self, first_number: int) -> None:
        disk, directory = self._disk, self.directory
        disk.make_directory(directory)
        self._lock = disk.lock(directory / LOCK_NAME)
        self._upkeep.remove_partial_files()
        self._firsts, snapshots = list_journal(disk, directory)
        covered = snapshots[-1] if snapshots else 0
        if self._firsts:
            self._check_full_segments(covered, first_number)
            self._resume_newest_segment(covered)
        elif snapshots:
            raise MissingError(f"{directory} has a snapshot, but its segments are missing")
        else:
            check_unused(directory, read_reached(disk, directory))
            self.last_number = first_number - 1
            self._writer.start(first_number)
            self._note_segment(first_number)
        if covered:
            links = linked_files(disk, snapshot_path(directory, covered), covered)
            require_files(disk, directory, links)
        # Sync what recovery will replay: a killed process leaves its last writes in the cache.
        since_snapshot = self._firsts[self._place_of(covered + 1) :]
        self._upkeep.sync_segments(since_snapshot)
        self._note_reached()
        # What this start had to replay counts toward the next snapshot.
        for first in since_snapshot:
            offsets = self._indexes[first]
            self._snapshot_taken_bytes -= offsets[-1] - offsets[max(covered + 1 - first, 0)]
        self.find_snapshot()

    def _check_full_segments(self, covered: int, first_number: int) -> None:
        needed = first_needed(self._disk, self.directory, covered) if covered else first_number
        if needed < self._firsts[0]:
            raise missing_records(self.directory, needed, self._firsts[0] - 1)
        newest = len(self._firsts) - 1
        oldest = min(
            self._place_of(min(needed, covered + 1)), max(newest - _SEGMENTS_ALWAYS_CHECKED, 0)
        )
        for place in range(oldest, newest):
            self._index(self._firsts[place], self._firsts[place + 1])

    def _resume_newest_segment(self, covered: int) -> None:
        disk, first = self._disk, self._firsts[-1]
        path = segment_path(self.directory, first)
        data = disk.read_file(path)
        scan = scan_segment(path, data, first, None)
        self.last_number = first + scan.records - 1
        if covered > self.last_number:
            raise missing_records(self.directory, self.last_number + 1, covered)
        check_end(disk, self.directory, self._firsts, scan, read_reached(disk, self.directory))
        self._offsets = self._indexes[first] = scan.offsets
        if scan.torn_bytes:
            log.warning("cut an unfinished record from %s at offset %d", path, scan.offsets[-1])
        self._writer.resume(first, data, scan)

    def _index(self, first: int, next_first: int) -> "array[int]":
        path = segment_path(self.directory, first)
        scan = scan_segment(path, self._disk.read_file(path), first, next_first)
        self._indexes[first] = scan.offsets
        return scan.offsets

    def _segments_since_snapshot(self) -> list[int]:
        return self._firsts[self._place_of(self.snapshot_number + 1) :]

    def _note_reached(self) -> None:
        """Call only when every record is synced."""
        if self.last_number >= self._firsts[0]:
            write_reached(self._disk, self.directory, self.last_number)

    def _place_of(self, number: int) -> int:
        return max(bisect_right(self._firsts, number) - 1, 0)

    def _fail(self, error: JournalError) -> None:
        self.failure = error
        self.on_failure(error)

    def _release(self) -> None:
        if self.snapshot_writer is not None:
            self.snapshot_writer.stop()
        reads = None if self._read_ahead is None else self._read_ahead.thread
        for thread in (self._write_thread, self._snapshot_thread, reads):
            if thread is not None:
                thread.stop()
        if self._syncer is not None:
            self._syncer.stop()
        self._write_thread = self._snapshot_thread = self._read_ahead = self._syncer = None
        # If a close is cancelled in mid-write, the descriptor and the lock stay with that write.
        if not self._writing_since:
            self._writer.close()
            if self._lock >= 0:
                self._disk.unlock(self._lock)
        self._lock = -1

"""The slow work on a journal's directory: syncing, snapshots and retention.

It shares nothing with its store, so that a thread may run it while the loop appends.
"""

import contextlib
import logging
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

from strikegate.errors import JournalError
from strikegate.journal.disk import Disk
from strikegate.journal.layout import PARTIAL_SUFFIX, list_journal, segment_path, snapshot_path
from strikegate.journal.retention import first_needed, prune

log = logging.getLogger(__name__)


class Stock(NamedTuple):
    """What a look at the directory found."""

    first_segment: int
    snapshot_number: int
    snapshot_bytes: int
    first_needed: int


class Upkeep:
    def __init__(self, disk: Disk, directory: Path, keep_days: int) -> None:
        self._disk = disk
        self._directory = directory
        self._keep_seconds = keep_days * 86_400

    def snapshot(self, write: Callable[[], object], unsynced: list[int], may_prune: bool) -> Stock:
        """`unsynced` are the segments that it covers and that may not be on the disk yet."""
        # Sync the records first, so that a power cut cannot leave a snapshot ahead of them.
        if unsynced:
            self.sync_segments(unsynced)
        try:
            write()
        except Exception:
            with contextlib.suppress(OSError):
                self.remove_partial_files()
            raise
        if may_prune:
            self.prune()
        return self.take_stock()

    def prune(self) -> None:
        try:
            prune(self._disk, self._directory, self._keep_seconds)
        except (OSError, JournalError) as error:
            log.warning("old segments could not be removed: %s", error)

    def take_stock(self) -> Stock:
        disk, directory = self._disk, self._directory
        firsts, snapshots = list_journal(disk, directory)
        if not snapshots:
            return Stock(firsts[0], 0, 0, 0)
        needed = first_needed(disk, directory, snapshots[-1])
        handle = disk.open(snapshot_path(directory, snapshots[-1]))
        try:
            return Stock(firsts[0], snapshots[-1], disk.size(handle), needed)
        finally:
            disk.close(handle)

    def sync_segments(self, firsts: list[int]) -> None:
        for first in firsts:
            self._disk.sync_file(segment_path(self._directory, first))
        self._disk.sync_directory(self._directory)

    def remove_partial_files(self) -> None:
        for name in self._disk.names(self._directory):
            if name.endswith(PARTIAL_SUFFIX):
                self._disk.remove(self._directory / name)

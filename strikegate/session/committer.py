"""Turns each batch into one journal record, and releases its output once that is durable."""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING, Final

from strikegate.session.application import Application
from strikegate.session.batch import Batch
from strikegate.session.link import Link
from strikegate.session.record import Record, encode_record
from strikegate.session.roster import Roster
from strikegate.session.settings import Limits

if TYPE_CHECKING:
    from strikegate.journal.store import Store

_DAY_NS: Final = 86_400_000_000_000


class Committer:
    def __init__(
        self,
        application: Application,
        store: Store,
        roster: Roster,
        batch: Batch,
        limits: Limits,
        clock: Callable[[], int],
    ) -> None:
        # Called for each record with its inbound messages, and the nanoseconds from the first
        # of them, and from the append, to the release of the answers.
        self.on_batch: Callable[[int, int, int], None] | None = None
        self.records = 0
        self.in_flight = False
        self.stopped = False
        # Links whose durable output could not all be written at once.
        self.backed_up: list[Link] = []
        self.waiters: list[Callable[[], None]] = []
        self._application = application
        self._store = store
        self._roster = roster
        self._batch = batch
        self._clock = clock
        self._resend_ns = limits.resend_days * _DAY_NS
        self._max_batch_bytes = limits.max_batch_bytes
        self._snapshot_due = False
        self._appending = False
        self._links: list[Link] = []
        self._sealed_waiters: list[Callable[[], None]] = []
        self._messages = 0
        self._began_ns = 0
        self._appended_ns = 0
        self._durable_callback = self._on_durable

    def has_room(self) -> bool:
        """Whether to read more. A snapshot needs a moment at which all that is done is durable."""
        return self._batch.read_bytes < self._max_batch_bytes and not self._snapshot_due

    def commit(self) -> None:
        if self.in_flight or self.stopped:
            return
        batch = self._batch
        outcomes = self._application.take_outcomes()
        number = self._roster.last_record + 1
        changes = batch.take_changes(number)
        self._links, batch.links = batch.links, self._links
        for link in self._links:
            link.seal()
        self._sealed_waiters, self.waiters = self.waiters, self._sealed_waiters
        self._messages = batch.messages
        now_ns = self._appended_ns = self._clock()
        self._began_ns = batch.began_ns or now_ns
        batch.messages = batch.read_bytes = batch.began_ns = 0
        if changes or outcomes or batch.added:
            payload = encode_record(Record(now_ns, changes, outcomes, batch.added))
            batch.added.clear()
            self._roster.note_record(number, now_ns)
            self.in_flight = self._appending = True
            self._store.append(payload, self._durable_callback)
            self._appending = False
            return
        if self._snapshot_due:
            self._snapshot_due = False
            keep_from = self._roster.keep_from(now_ns - self._resend_ns)
            self._store.take_snapshot(self._roster.snapshot, keep_from)
        self._release()

    def _on_durable(self) -> None:
        self.in_flight = False
        if self.stopped:
            return
        self.records += 1
        self._release()
        if self.on_batch is not None:
            now_ns = self._clock()
            self.on_batch(self._messages, now_ns - self._began_ns, now_ns - self._appended_ns)
        if not self._snapshot_due:
            self._snapshot_due = self._store.wants_snapshot()
        if self._snapshot_due or not self._appending:
            self._batch.wake()

    def _release(self) -> None:
        for link in self._links:
            if link.gone:
                continue
            link.outbox.release()
            if link.close_sealed:
                link.close_released = True
                link.close_if_written()
            if link.outbox.queued_bytes and link not in self.backed_up:
                self.backed_up.append(link)
        self._links.clear()
        if self._sealed_waiters:
            for waiter in self._sealed_waiters:
                waiter()
            self._sealed_waiters.clear()

"""Turns each batch into one journal record, and releases its output once that is durable."""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING, Final

from strikegate.session.application import Application
from strikegate.session.batch import Batch
from strikegate.session.connection import Connection
from strikegate.session.record import RECORD, Record, encode_into
from strikegate.session.registry import SessionRegistry
from strikegate.session.settings import SessionLimits

if TYPE_CHECKING:
    from strikegate.journal.store import Store

_DAY_NS: Final = 86_400_000_000_000


class GroupCommit:
    def __init__(
        self,
        application: Application,
        store: Store,
        registry: SessionRegistry,
        batch: Batch,
        limits: SessionLimits,
        clock: Callable[[], int],
    ) -> None:
        # Called for each record with its inbound messages, and the nanoseconds from the first
        # of them, and from the append, to the release of the answers.
        self.on_batch: Callable[[int, int, int], None] | None = None
        self.records = 0
        self.in_flight = False
        self.overlaps = False
        """Whether the last record was left in flight, so that reading went on meanwhile."""
        self.stopped = False
        # Connections whose durable output could not all be written at once.
        self.backed_up: list[Connection] = []
        self.waiters: list[Callable[[], None]] = []
        self._application = application
        self._store = store
        self._registry = registry
        self._batch = batch
        self._clock = clock
        self._resend_ns = limits.resend_days * _DAY_NS
        self._max_batch_bytes = limits.max_batch_bytes
        # If a snapshot is to follow the record in flight: its `keep_from`, and any chunks.
        self._keep_from = 0
        self._chunks: list[bytes] = []
        self._appending = False
        self._connections: list[Connection] = []
        self._sealed_waiters: list[Callable[[], None]] = []
        self._messages = 0
        self._began_ns = 0
        self._appended_ns = 0
        # Records are encoded here, after their first byte. It keeps its size, so it seldom grows.
        self._encoded = bytearray(RECORD)
        self._durable_callback = self._on_durable

    def has_room(self) -> bool:
        """Whether more input may be read into the batch."""
        return self._batch.read_bytes < self._max_batch_bytes

    def is_open(self) -> bool:
        """Whether the batch will be appended at the next `commit`."""
        return not self.in_flight

    def commit(self) -> None:
        """Append the batch as one record, unless an append is in flight.

        Once the record is durable, its output is written, then its waiters and `on_batch` are
        called, and then a snapshot is begun if one was due.
        """
        if self.in_flight or self.stopped:
            return
        batch = self._batch
        events = self._application.take_encoded_events()
        number = self._registry.last_record + 1
        changes = batch.take_changes(number)
        self._connections, batch.connections = batch.connections, self._connections
        for connection in self._connections:
            connection.seal()
        self._sealed_waiters, self.waiters = self.waiters, self._sealed_waiters
        self._messages = batch.messages
        now_ns = self._appended_ns = self._clock()
        self._began_ns = batch.began_ns or now_ns
        batch.messages = batch.read_bytes = batch.began_ns = 0
        traffic = batch.traffic.take(events, changes, now_ns)
        if changes or events or batch.added or traffic:
            encode_into(Record(now_ns, changes, events, batch.added, traffic), self._encoded, 1)
            batch.added.clear()
            self._registry.note_record(number, now_ns)
            if self._store.wants_snapshot():
                self._prepare_snapshot(now_ns)
            self.in_flight = self._appending = True
            self._store.append(bytes(self._encoded), self._durable_callback)
            self._appending = False
            self.overlaps = self.in_flight
        else:
            self._release()

    def _prepare_snapshot(self, now_ns: int) -> None:
        """Only now is the live state that of the record: reading goes on while it is in flight."""
        self._keep_from = self._registry.keep_from(now_ns - self._resend_ns)
        if self._store.needs_live_state():
            self._chunks = list(self._registry.snapshot())

    def _on_durable(self) -> None:
        self.in_flight = False
        if self.stopped:
            return
        self.records += 1
        self._release()
        if self.on_batch is not None:
            now_ns = self._clock()
            self.on_batch(self._messages, now_ns - self._began_ns, now_ns - self._appended_ns)
        if self._keep_from:
            self._store.take_snapshot(self._chunks.copy, self._keep_from)
            self._keep_from, self._chunks = 0, []
        if not self._appending:
            self._batch.wake()

    def _release(self) -> None:
        for connection in self._connections:
            if connection.gone:
                continue
            connection.outbox.release()
            if connection.close_sealed:
                connection.close_released = True
                connection.close_if_written()
            if connection.outbox.queued_bytes and connection not in self.backed_up:
                self.backed_up.append(connection)
        self._connections.clear()
        if self._sealed_waiters:
            for waiter in self._sealed_waiters:
                waiter()
            self._sealed_waiters.clear()

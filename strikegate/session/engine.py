"""The engine without its I/O: connections and time go in, records and bytes come out.

Its driver reports what happens to each `Transport`, calls `tick` about every 100 ms, and calls
`flush` soon after each `wake`. If any of those raises, it must call `halt`.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable
from typing import TYPE_CHECKING, Final

from strikegate.codecs.fix.dictionary import Dictionary, load_dictionary
from strikegate.codecs.fix.masking import contain_passwords
from strikegate.codecs.fix.message import Message
from strikegate.errors import JournalError
from strikegate.session import authentication, logon, timers
from strikegate.session.application import Application
from strikegate.session.batch import Batch
from strikegate.session.connection import Connection
from strikegate.session.group_commit import GroupCommit
from strikegate.session.inbound import TURN_ANSWERS, receive, release_held
from strikegate.session.registry import SessionRegistry
from strikegate.session.session import Session, log
from strikegate.session.settings import SessionLimits, SessionSettings
from strikegate.session.transport import Transport

if TYPE_CHECKING:
    from strikegate.journal.store import Store

TURN_NS: Final = 1_500_000
"""A connection yields to the others after this long, since a short request can be dear to judge."""
LONE_TURN_NS: Final = 10_000_000
"""The only connection has longer: just the API can be waiting, and each turn costs a record."""

# While the store saves one record as the next is read, turns are no longer than this. The loop
# then soon sees that the store is free, and a sender's window is spread over several records.
_OVERLAPPING_TURN_BYTES: Final = 8192
# A venue drops a link that goes unread, and its answers cost more than the requests for them. So
# while one has this much waiting, long work gives up its turns, up to so many in a row. So does a
# client that has as much.
_FLOOD_BYTES: Final = 16 * 1024
_MOST_TURNS_GIVEN_UP: Final = 16
_MOST_BETWEEN_LOOKS: Final = 16
_REFUSALS_LOGGED_PER_TICK: Final = 10


class Engine:
    def __init__(
        self,
        application: Application,
        store: Store,
        session_settings: Iterable[SessionSettings],
        limits: SessionLimits,
        clock: Callable[[], int],
        wake: Callable[[], None],
        dictionaries: Callable[[str], Dictionary] = load_dictionary,
    ) -> None:
        self.limits = limits
        self.clock = clock
        self.batch = Batch(wake)
        self.registry = SessionRegistry(application, self.batch, dictionaries)
        self.group_commit = GroupCommit(
            application, store, self.registry, self.batch, limits, clock
        )
        self.sessions = self.registry.sessions
        for settings in session_settings:
            self.registry.add(settings)
        # Dictionaries serve as sets that keep their order, so that a run can be repeated.
        self.connections: dict[Connection, None] = {}
        self.pending: dict[Connection, None] = {}
        self._dialled: dict[Connection, None] = {}
        self.connections_refused = 0
        self.sliced_work = ""
        """The long work, if any, of which the last flush did a slice."""
        self._refusals_to_log = _REFUSALS_LOGGED_PER_TICK
        self._application = application
        self._store = store
        self._turn_bytes = self._whole_turn_bytes = limits.turn_bytes
        self._short_turn_bytes = min(limits.turn_bytes, _OVERLAPPING_TURN_BYTES)
        # Connections with input left over: those to be read in this flush, and in the next.
        self._ready: list[Connection] = []
        self._next_ready: list[Connection] = []
        # Those whose turn must wait until the store has read a record.
        self._awaiting_disk: list[Connection] = []
        self._missed = False
        self._slices_given_up = 0

    def recover(self) -> None:
        """Restore the latest snapshot on the first call, then apply the records that are new."""
        registry = self.registry
        snapshot = None if registry.last_record else self._store.latest_snapshot()
        if snapshot is not None:
            registry.restore(snapshot.number, snapshot.chunks)
        for number, payload in self._store.records(registry.last_record):
            registry.apply_record(number, payload)

    def start(self) -> None:
        """Start serving after recovery.

        Sessions that were logged on at a crash are disconnected.
        """
        if self.registry.last_record != self._store.last_number:
            raise JournalError(
                f"the journal ends at record {self._store.last_number}, "
                f"but recovery reached {self.registry.last_record}"
            )
        now_ns = self.clock()
        for session in self.sessions.values():
            session.delivery.start()
        for session in self.registry.all_sessions():
            timers.follow_schedule(session, now_ns)
            if session.logged_on:
                session.disconnect("restarted", now_ns)
        self.batch.wake()

    def accepted(self, transport: Transport) -> Connection:
        """Register an incoming connection.

        At the limit on those that await a Logon, the oldest is closed, so that idle connections
        cannot lock a client out.
        """
        now_ns = self.clock()
        if len(self.pending) >= self.limits.max_pending_connections:
            silent = [connection for connection in self.pending if connection.logon is None]
            self._refuse((silent or list(self.pending))[0], "too many connections await a Logon")
        connection = Connection(transport, self.limits, self.batch, now_ns)
        self.connections[connection] = self.pending[connection] = None
        return connection

    def connected(self, transport: Transport, session: Session) -> Connection:
        """Register an initiator's new connection, and send its Logon."""
        now_ns = self.clock()
        connection = Connection(transport, self.limits, self.batch, now_ns)
        self.connections[connection] = self._dialled[connection] = None
        timers.follow_schedule(session, now_ns)
        if authentication.unavailable_reason(session, now_ns):
            connection.close(now_ns)
        else:
            logon.initiate(session, connection, now_ns)
        return connection

    def received(self, connection: Connection, data: bytes) -> None:
        """Buffer bytes from a connection, and process the whole messages among them."""
        if not connection.closing:
            connection.framer.feed(data)
            self.read_input(connection)

    def input_ended(self, connection: Connection) -> None:
        """The other end has no more to send. What it did send is still answered."""
        connection.input_ended = True
        self.read_input(connection)

    def read_input(self, connection: Connection) -> None:
        """Process a connection's buffered input, unless it is already queued for a later flush."""
        if not connection.in_ready_queue:
            self._read_connection(connection)
        connection.regulate_reading()

    def authenticated(self, connection: Connection, matches: bool) -> None:
        """Take the result of a password check, and accept or refuse the waiting Logon."""
        message = connection.logon
        if message is None:
            return
        connection.logon = None
        if matches and connection.logon_session is not None:
            self._admit(connection, connection.logon_session, message)
            self.read_input(connection)
        else:
            self._refuse(connection, f"{authentication.describe(message)}: the password is wrong")

    def set_writable(self, connection: Connection, writable: bool) -> None:
        """Pause or resume output, as the transport's buffer fills and drains."""
        connection.outbox.paused = not writable
        if writable:
            self._queue_turn(connection)
            self.batch.wake()

    def lost(self, connection: Connection, reason: str = "the connection was lost") -> None:
        """Forget a closed connection, and disconnect its session."""
        connection.gone = connection.closing = True
        connection.logon = None
        connection.outbox.discard()
        self.connections.pop(connection, None)
        self.pending.pop(connection, None)
        self._dialled.pop(connection, None)
        if connection.session is not None and not self.group_commit.stopped:
            connection.session.disconnect(reason, self.clock())

    def flush(self) -> None:
        """Process queued input, commit the batch, and write the output that is durable."""
        group_commit = self.group_commit
        if group_commit.stopped:
            return
        self.sliced_work = ""
        if self._application.has_work() and group_commit.is_open() and not self._work_gives_way():
            if self.batch.messages:
                group_commit.commit()  # Their answers need not wait for the slice as well.
                if group_commit.stopped:
                    return
            self.sliced_work = self._application.do_work(self.clock())
        if self._ready:
            if group_commit.overlaps and self.batch.messages:
                group_commit.commit()  # The store would otherwise stand idle through these turns.
            self._read_ready()
        group_commit.commit()
        overlaps = group_commit.overlaps
        self._turn_bytes = self._short_turn_bytes if overlaps else self._whole_turn_bytes
        if group_commit.backed_up:
            self._pump()
        if self._next_ready:
            self._ready += self._next_ready
            self._next_ready.clear()
        can_read = self._ready and (group_commit.has_room() or not group_commit.in_flight)
        if can_read or (self._application.has_work() and not group_commit.in_flight):
            self.batch.wake()

    def tick(self) -> None:
        """Run the sessions' timers, the connections' timeouts and the application's tick."""
        if self.group_commit.stopped:
            return
        now_ns = self.clock()
        self._refusals_to_log = _REFUSALS_LOGGED_PER_TICK
        for session in self.sessions.values():
            timers.tick(session, now_ns)
        for connection in [
            connection for connection in self.connections if connection.session is None
        ]:
            if connection.closing:
                if connection.close_released and connection.has_lingered(now_ns):
                    self._abort(connection, "")
            elif now_ns >= connection.deadline_ns:
                late = (
                    "no Logon came" if connection.logon is None else "the password was not checked"
                )
                self._refuse(connection, f"{late} in time")
        self._application.on_tick(now_ns)
        self.batch.wake()

    def when_durable(self, callback: Callable[[], None]) -> None:
        """Call back once everything done so far is in the journal."""
        self.group_commit.waiters.append(callback)
        self.batch.wake()

    def wind_down(self, text: str) -> None:
        """Log every session out, and turn away the connections that have none yet."""
        for connection in list(self.pending):
            self._abort(connection, "")
        for session in self.sessions.values():
            session.logout(text, self.clock())

    def halt(self) -> None:
        """Write and send nothing more: memory may no longer agree with the journal."""
        self.group_commit.stopped = True
        for connection in list(self.connections):
            self._abort(connection, "")

    def _read_ready(self) -> None:
        served = 0
        for connection in self._ready:
            if not self.group_commit.has_room():
                break
            served += 1
            connection.in_ready_queue = False
            self.read_input(connection)
        del self._ready[:served]

    def _read_connection(self, connection: Connection) -> None:
        if not connection.takes_input():
            return
        if self.group_commit.has_room():
            if connection.session is None:
                self._read_logon(connection)
            session = connection.session
            if session is not None:
                self._read(connection, session)
        if not connection.takes_input():
            return
        if connection.has_input():
            self._queue_turn(connection)
        elif connection.input_ended:
            if connection.session is None:
                self._abort(connection, "")
            else:
                connection.session.disconnect(
                    "the counterparty closed the connection", self.clock()
                )

    def _queue_turn(self, connection: Connection) -> None:
        if not connection.in_ready_queue and connection.takes_input() and connection.has_input():
            connection.in_ready_queue = True
            self._next_ready.append(connection)
            self.batch.wake()

    def _read(self, connection: Connection, session: Session) -> None:
        now_ns = self.clock()
        if now_ns >= session.reset_due_ns:
            timers.follow_schedule(session, now_ns)
        if session.has_leftovers_to_send():
            # They go ahead of the answers to new requests, which would otherwise overtake them.
            durable = self.registry.last_record - int(self.group_commit.in_flight)
            self._missed = False
            try:
                session.delivery.send_leftovers(self._fetch, durable, now_ns)
            except JournalError as error:
                self._fail_resend(connection, str(error), 0)
            if self._missed:
                connection.in_ready_queue = True
                self._awaiting_disk.append(connection)
            self._fill_batch()
            return
        if session.is_held:
            session.heard_ns = now_ns  # It is not silent; we are not listening.
            if connection.input_ended and connection.hung_up_at != session.next_in:
                connection.hung_up_at = session.next_in
                self._application.on_hang_up(session, now_ns)
            return
        if session.next_in in session.gap.held:
            session.mark_dirty()
            release_held(session, now_ns)
            self._fill_batch()
            return
        if self._dialled and self._gives_way(connection):
            return
        batch = self.batch
        framer = connection.framer
        buffered_bytes = framer.buffered_bytes
        messages = framer.take(self._turn_bytes)
        batch.traffic.note_read(session.name, framer, messages)
        if framer.took_secret:
            for message in messages:
                contain_passwords(message)
        if messages:
            batch.read_bytes += buffered_bytes - framer.buffered_bytes
            batch.messages += len(messages)
            batch.began_ns = batch.began_ns or now_ns
            session.heard_ns = now_ns
            session.test_request_sent = False
            session.good_sending_time = None
            first_out = session.next_out
            last_out = first_out + TURN_ANSWERS
            next_look = 1
            turn_ns = TURN_NS if len(self.connections) > 1 else LONE_TURN_NS
            for done, message in enumerate(messages):
                if connection.closing:
                    return
                if session.is_held or not first_out <= session.next_out <= last_out:
                    framer.put_back(messages[done:])
                    self._fill_batch()
                    return
                if done == next_look:  # Reading the clock for each would slow cheap requests.
                    if self.clock() - now_ns > turn_ns:
                        framer.put_back(messages[done:])
                        return
                    next_look += min(done, _MOST_BETWEEN_LOOKS)
                receive(session, message, now_ns)
            if session.next_out > last_out:
                self._fill_batch()
        if framer.garbled:
            session.counters.garbled += framer.garbled
            framer.garbled = 0
        if framer.overflow and not connection.closing:
            session.force_logout(framer.overflow, now_ns)

    def _gives_way(self, connection: Connection) -> bool:
        gives_way = (
            connection.framer.buffered_bytes > _FLOOD_BYTES
            and connection.turns_given_up < _MOST_TURNS_GIVEN_UP
            and connection not in self._dialled
            and self._is_behind_a_venue()
        )
        connection.turns_given_up = connection.turns_given_up + 1 if gives_way else 0
        return gives_way

    def _work_gives_way(self) -> bool:
        gives_way = self._slices_given_up < _MOST_TURNS_GIVEN_UP and self._is_behind_a_venue()
        self._slices_given_up = self._slices_given_up + 1 if gives_way else 0
        return gives_way

    def _is_behind_a_venue(self) -> bool:
        return any(each.framer.buffered_bytes > _FLOOD_BYTES for each in self._dialled)

    def _fill_batch(self) -> None:
        """Mark the batch full, so that reading stops until a long answer has been journaled."""
        self.batch.read_bytes = self.limits.max_batch_bytes

    def _read_logon(self, connection: Connection) -> None:
        messages = connection.framer.take(1)
        if connection.framer.garbled or connection.framer.overflow:
            self._refuse(
                connection, connection.framer.overflow or "the first bytes are not a FIX message"
            )
            return
        if not messages:
            return
        message = connection.first_message = messages[0]
        session = authentication.find_session(self.registry.acceptors, message)
        if session is None:
            self._refuse(
                connection, f"{authentication.describe(message)}: there is no such session"
            )
            return
        connection.logon_session = session
        reason = authentication.auth_error(session, connection.transport, message)
        reason = reason or logon.logon_error(session, message, self.clock())
        if reason:
            self._refuse(connection, f"{session.name}: {reason}")
        elif session.settings.password_hash is None:
            self._admit(connection, session, message)
        else:
            connection.logon = message
            password = authentication.password_of(message)
            connection.transport.check_password(password, session.settings.password_hash)

    def _admit(self, connection: Connection, session: Session, message: Message) -> None:
        now_ns = self.clock()
        timers.follow_schedule(session, now_ns)
        reason = authentication.unavailable_reason(session, now_ns)
        if reason:
            self._refuse(connection, f"{session.name}: {reason}")
        else:
            del self.pending[connection]
            connection.first_message = None
            self.batch.traffic.note_message(session.name, message)
            logon.accept(session, connection, message, now_ns)

    def _refuse(self, connection: Connection, reason: str) -> None:
        self.connections_refused += 1
        if self._refusals_to_log:
            self._refusals_to_log -= 1
            log.warning("refused a connection from %s: %s", connection.transport.peer, reason)
        named = connection.logon_session
        self.batch.traffic.note_turned_away(
            "" if named is None else named.name,
            connection.framer,
            connection.first_message,
            f"refused a connection from {connection.transport.peer}: {reason}",
            self.clock(),
        )
        self._abort(connection, reason)

    def _abort(self, connection: Connection, reason: str) -> None:
        self.lost(connection, reason)
        connection.transport.abort()

    def _fail_resend(self, connection: Connection, error: str, number: int) -> None:
        """End the one session whose messages cannot be read back. A gap fill would hide fills."""
        connection.on_written = None
        session = connection.session
        if session is None:
            log.error("a resend to %s failed: %s", connection.transport.peer, error)
            self._abort(connection, "")
        else:
            session.delivery.note_read_error(error, number)
            session.force_logout("Earlier messages cannot be read for a resend", self.clock())

    def _fetch(self, number: int) -> bytes | None:
        payload = self._store.fetch(number, self._on_fetched)
        self._missed = payload is None
        return payload

    def _on_fetched(self) -> None:
        self._ready += self._awaiting_disk
        self._awaiting_disk.clear()
        self.batch.wake()

    def _pump(self) -> None:
        """Write queued output, and disconnect the clients that read too slowly."""
        now_ns = self.clock()
        connections = self.group_commit.backed_up
        for connection in connections:
            outbox = connection.outbox
            if outbox.queued_bytes and not outbox.paused:
                self._missed = False
                try:
                    outbox.pump(self._fetch, now_ns)
                except JournalError as error:
                    self._fail_resend(connection, str(error), outbox.abandon_resend())
                connection.close_if_written()
                self._queue_turn(connection)
                if not self._missed:
                    self.batch.wake()
            if connection.is_too_slow(now_ns):
                if connection.session is not None:
                    connection.session.counters.slow_disconnects += 1
                self._abort(
                    connection, f"more than {self.limits.max_backlog_bytes} bytes went unread"
                )
        self.group_commit.backed_up = [
            connection for connection in connections if connection.outbox.queued_bytes
        ]

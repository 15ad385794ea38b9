"""The engine without its I/O: connections and time go in, records and bytes come out.

The shell reports what happens to each `Transport`, calls `tick` about every 100 ms, and calls
`turn` soon after each `wake`. If any of those raises, it must call `halt`.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable
from typing import TYPE_CHECKING, Final

from strikegate.codecs.fix.dictionary import Dictionary, load_dictionary
from strikegate.codecs.fix.message import Message
from strikegate.errors import JournalError
from strikegate.session import admission, logon, timers
from strikegate.session.application import Application
from strikegate.session.batch import Batch
from strikegate.session.committer import Committer
from strikegate.session.inbound import TURN_ANSWERS, receive, release_held
from strikegate.session.link import Link
from strikegate.session.roster import Roster
from strikegate.session.session import Session, log
from strikegate.session.settings import Limits, SessionSettings
from strikegate.session.transport import Transport

if TYPE_CHECKING:
    from strikegate.journal.store import Store

_REFUSALS_LOGGED_PER_TICK: Final = 10


class Hub:
    def __init__(
        self,
        application: Application,
        store: Store,
        session_settings: Iterable[SessionSettings],
        limits: Limits,
        clock: Callable[[], int],
        wake: Callable[[], None],
        dictionaries: Callable[[str], Dictionary] = load_dictionary,
    ) -> None:
        self.limits = limits
        self.clock = clock
        self.batch = Batch(wake)
        self.roster = Roster(application, self.batch, dictionaries)
        self.committer = Committer(application, store, self.roster, self.batch, limits, clock)
        self.sessions = self.roster.sessions
        for settings in session_settings:
            self.roster.enrol(settings)
        # Dictionaries serve as sets that keep their order, so that a run can be repeated.
        self.links: dict[Link, None] = {}
        self.pending: dict[Link, None] = {}
        self.connections_refused = 0
        self._refusals_to_log = _REFUSALS_LOGGED_PER_TICK
        self._application = application
        self._store = store
        self._turn_bytes = limits.turn_bytes
        # Links with input left over: those to be served in this turn, and in the next.
        self._line: list[Link] = []
        self._next_line: list[Link] = []

    def recover(self) -> None:
        """Catch up with the store: from its snapshot at first, and later from where we are."""
        roster = self.roster
        snapshot = None if roster.last_record else self._store.latest_snapshot()
        if snapshot is not None:
            roster.restore(snapshot.number, snapshot.chunks)
        for number, payload in self._store.records(roster.last_record):
            roster.apply_record(number, payload)

    def start(self) -> None:
        """Begin to serve, once recovered."""
        if self.roster.last_record != self._store.last_number:
            raise JournalError(
                f"the journal ends at record {self._store.last_number}, "
                f"but recovery reached {self.roster.last_record}"
            )
        now_ns = self.clock()
        for session in self.roster.everyone():
            timers.follow_schedule(session, now_ns)
            if session.logged_on:
                session.disconnect("restarted", now_ns)
        self.batch.wake()

    def accepted(self, transport: Transport) -> Link:
        """A connection came in. At the limit the oldest makes room: silence locks nobody out."""
        now_ns = self.clock()
        if len(self.pending) >= self.limits.max_pending_connections:
            silent = [link for link in self.pending if link.logon is None]
            self._refuse((silent or list(self.pending))[0], "too many connections await a Logon")
        link = Link(transport, self.limits, self.batch, now_ns)
        self.links[link] = self.pending[link] = None
        return link

    def connected(self, transport: Transport, session: Session) -> Link:
        """An initiator's connection is up."""
        now_ns = self.clock()
        link = Link(transport, self.limits, self.batch, now_ns)
        self.links[link] = None
        timers.follow_schedule(session, now_ns)
        if admission.unavailability(session, now_ns):
            link.close(now_ns)
        else:
            logon.initiate(session, link, now_ns)
        return link

    def received(self, link: Link, data: bytes) -> None:
        if not link.closing:
            link.framer.feed(data)
            self.attend(link)

    def input_ended(self, link: Link) -> None:
        """The other end has no more to send. What it did send is still answered."""
        link.input_ended = True
        self.attend(link)

    def attend(self, link: Link) -> None:
        """Read from a link now, unless it has had its share of this turn."""
        if not link.in_line:
            self._serve(link)
        link.regulate_reading()

    def authenticated(self, link: Link, matches: bool) -> None:
        message = link.logon
        if message is None:
            return
        link.logon = None
        if matches:
            self._admit(link, self.roster.acceptors[admission.identity(message)], message)
            self.attend(link)
        else:
            self._refuse(link, f"{admission.describe(message)}: the password is wrong")

    def set_writable(self, link: Link, writable: bool) -> None:
        link.outbox.paused = not writable
        if writable:
            self.batch.wake()

    def lost(self, link: Link, reason: str = "the connection was lost") -> None:
        link.gone = link.closing = True
        link.logon = None
        link.outbox.discard()
        self.links.pop(link, None)
        self.pending.pop(link, None)
        if link.session is not None and not self.committer.stopped:
            link.session.disconnect(reason, self.clock())

    def turn(self) -> None:
        committer = self.committer
        if committer.stopped:
            return
        if self._line:
            self._serve_line()
        committer.commit()
        if committer.backed_up:
            self._pump()
        if self._next_line:
            self._line += self._next_line
            self._next_line.clear()
        if self._line and (committer.has_room() or not committer.in_flight):
            self.batch.wake()

    def tick(self) -> None:
        if self.committer.stopped:
            return
        now_ns = self.clock()
        self._refusals_to_log = _REFUSALS_LOGGED_PER_TICK
        for session in self.sessions.values():
            timers.tick(session, now_ns)
        for link in [link for link in self.links if link.session is None]:
            if link.closing:
                if link.close_released and link.has_lingered(now_ns):
                    self._cut(link, "")
            elif now_ns >= link.deadline_ns:
                late = "no Logon came" if link.logon is None else "the password was not checked"
                self._refuse(link, f"{late} in time")
        self._application.on_tick(now_ns)
        self.batch.wake()

    def when_durable(self, callback: Callable[[], None]) -> None:
        """Call back once everything done so far is in the journal."""
        self.committer.waiters.append(callback)
        self.batch.wake()

    def wind_down(self, text: str) -> None:
        """Log every session out, and turn away the connections that have none yet."""
        for link in list(self.pending):
            self._cut(link, "")
        for session in self.sessions.values():
            session.logout(text, self.clock())

    def halt(self) -> None:
        """Write and send nothing more: memory may no longer agree with the journal."""
        self.committer.stopped = True
        for link in list(self.links):
            self._cut(link, "")

    def _serve_line(self) -> None:
        served = 0
        for link in self._line:
            if not self.committer.has_room():
                break
            served += 1
            link.in_line = False
            self.attend(link)
        del self._line[:served]

    def _serve(self, link: Link) -> None:
        if not link.takes_input():
            return
        if self.committer.has_room():
            if link.session is None:
                self._greet(link)
            session = link.session
            if session is not None:
                self._read(link, session)
        if not link.takes_input():
            return
        if link.has_input():
            link.in_line = True
            self._next_line.append(link)
            self.batch.wake()
        elif link.input_ended:
            if link.session is None:
                self._cut(link, "")
            else:
                link.session.disconnect("the counterparty closed the connection", self.clock())

    def _read(self, link: Link, session: Session) -> None:
        now_ns = self.clock()
        if now_ns >= session.reset_due_ns:
            timers.follow_schedule(session, now_ns)
        if session.next_in in session.gap.held:
            session.touch()
            release_held(session, now_ns)
            self._fill_batch()
            return
        batch = self.batch
        framer = link.framer
        buffered_bytes = framer.buffered_bytes
        messages = framer.take(self._turn_bytes)
        if messages:
            batch.read_bytes += buffered_bytes - framer.buffered_bytes
            batch.messages += len(messages)
            batch.began_ns = batch.began_ns or now_ns
            session.heard_ns = now_ns
            session.test_request_sent = False
            session.good_sending_time = None
            first_out = session.next_out
            last_out = first_out + TURN_ANSWERS
            for message in messages:
                if link.closing:
                    return
                if not first_out <= session.next_out <= last_out:
                    framer.put_back(messages[messages.index(message) :])
                    self._fill_batch()
                    return
                receive(session, message, now_ns)
            if session.next_out > last_out:
                self._fill_batch()
        if framer.garbled:
            session.counters.garbled += framer.garbled
            framer.garbled = 0
        if framer.overflow and not link.closing:
            session.expel(framer.overflow, now_ns)

    def _fill_batch(self) -> None:
        """Read nothing more until the long answer that was just made has gone to the journal."""
        self.batch.read_bytes = self.limits.max_batch_bytes

    def _greet(self, link: Link) -> None:
        messages = link.framer.take(1)
        if link.framer.garbled or link.framer.overflow:
            self._refuse(link, link.framer.overflow or "the first bytes are not a FIX message")
            return
        if not messages:
            return
        message = messages[0]
        session = self.roster.acceptors.get(admission.identity(message))
        if session is None:
            self._refuse(link, f"{admission.describe(message)}: there is no such session")
            return
        fault = admission.barrier(session, link.transport, message)
        fault = fault or logon.malformation(session, message, self.clock())
        if fault:
            self._refuse(link, f"{session.name}: {fault}")
        elif session.settings.password_hash is None:
            self._admit(link, session, message)
        else:
            link.logon = message
            password = admission.password_of(message)
            link.transport.check_password(password, session.settings.password_hash)

    def _admit(self, link: Link, session: Session, message: Message) -> None:
        now_ns = self.clock()
        timers.follow_schedule(session, now_ns)
        fault = admission.unavailability(session, now_ns)
        if fault:
            self._refuse(link, f"{session.name}: {fault}")
        else:
            del self.pending[link]
            logon.accept(session, link, message, now_ns)

    def _refuse(self, link: Link, reason: str) -> None:
        self.connections_refused += 1
        if self._refusals_to_log:
            self._refusals_to_log -= 1
            log.warning("refused a connection from %s: %s", link.transport.peer, reason)
        self._cut(link, reason)

    def _cut(self, link: Link, reason: str) -> None:
        self.lost(link, reason)
        link.transport.abort()

    def _pump(self) -> None:
        now_ns = self.clock()
        links = self.committer.backed_up
        for link in links:
            outbox = link.outbox
            if outbox.queued_bytes and not outbox.paused:
                outbox.pump(self._store.read, now_ns)
                link.close_if_written()
                self.batch.wake()
            if link.is_too_slow(now_ns):
                if link.session is not None:
                    link.session.counters.slow_disconnects += 1
                self._cut(link, f"more than {self.limits.max_backlog_bytes} bytes went unread")
        self.committer.backed_up = [link for link in links if link.outbox.queued_bytes]

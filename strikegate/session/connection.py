"""The state of one connection: its input, its output and how far it is from closed."""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING, Final

from strikegate.codecs.fix.framing import Framer
from strikegate.codecs.fix.message import Message
from strikegate.session.batch import Batch
from strikegate.session.outbox import Outbox
from strikegate.session.settings import SessionLimits
from strikegate.session.transport import Transport

if TYPE_CHECKING:
    from strikegate.session.session import Session

# How long a closing connection may go without taking any of what is left for it.
_LINGER_NS: Final = 5_000_000_000
# A burst may pass the backlog's limit, by this factor, for as long as the other end is reading.
_BURST_FACTOR: Final = 8
_STALL_NS: Final = 1_000_000_000
_MAX_LOGON_BYTES: Final = 16 * 1024
_READ_AHEAD_BYTES: Final = 128 * 1024


class Connection:
    def __init__(
        self, transport: Transport, limits: SessionLimits, batch: Batch, now_ns: int
    ) -> None:
        self.transport = transport
        self.limits = limits
        self.framer = Framer(min(limits.max_message_bytes, _MAX_LOGON_BYTES))
        self.outbox = Outbox(transport)
        self.session: Session | None = None
        # The Logon whose password is being checked.
        self.logon: Message | None = None
        # Its first message and the session that it named, until it has logged on.
        self.first_message: Message | None = None
        self.logon_session: Session | None = None
        # When to abort the connection, while it has no session.
        self.deadline_ns = now_ns + int(limits.logon_timeout_seconds * 1e9)
        # Set by an application that wants no more messages for now.
        self.held = False
        self.input_ended = False
        # The MsgSeqNum that was next when the application was last told of that.
        self.hung_up_at = 0
        # A close has three stages, like any output: requested, being journaled, and durable.
        self.closing = False
        self.close_sealed = False
        self.close_released = False
        self.gone = False
        # Called if a closing connection gets all its output away.
        self.on_written: Callable[[], None] | None = None
        self.in_batch = False
        self.in_ready_queue = False
        self.turns_given_up = 0
        self._closed = False
        self._reading = True
        self._batch = batch

    def takes_input(self) -> bool:
        return not self.closing and not self.held and self.logon is None

    def has_input(self) -> bool:
        """Whether it needs a turn: for new messages, a closed gap, or a reset's leftovers."""
        session = self.session
        return self.framer.ready() or (
            session is not None
            and (session.next_in in session.gap.held or session.has_leftovers_to_send())
        )

    def mark_dirty(self) -> None:
        if not self.in_batch:
            self.in_batch = True
            self._batch.connections.append(self)

    def close(self, now_ns: int) -> None:
        """Take no more input, and close once the output so far is durable and written."""
        self.session = None
        self.logon = None
        self.closing = True
        self.deadline_ns = now_ns + _LINGER_NS
        self.mark_dirty()
        self._batch.wake()

    def seal(self) -> None:
        self.in_batch = False
        self.close_sealed = self.closing
        self.outbox.seal()

    def close_if_written(self) -> None:
        if self.close_released and not (self.outbox.queued_bytes or self._closed or self.gone):
            self._closed = True
            self.report_if_written()
            self.transport.close()

    def report_if_written(self) -> None:
        """Call `on_written`, unless output is left or the other end had stopped listening."""
        on_written = self.on_written
        if on_written is not None and not self.input_ended and self.outbox.is_empty():
            self.on_written = None
            on_written()

    def has_lingered(self, now_ns: int) -> bool:
        return self.outbox.stalled_ns(now_ns) >= _LINGER_NS and now_ns >= self.deadline_ns

    def is_too_slow(self, now_ns: int) -> bool:
        limit_bytes = self.limits.max_backlog_bytes
        stalled = self.outbox.stalled_ns(now_ns) >= _STALL_NS
        return self.outbox.queued_bytes > (limit_bytes if stalled else _BURST_FACTOR * limit_bytes)

    def regulate_reading(self) -> None:
        """Pause reading while enough input is buffered, so that TCP slows the sender."""
        framer = self.framer
        wanted = framer.buffered_bytes < _READ_AHEAD_BYTES or self.closing or not self.has_input()
        if wanted != self._reading and not self.gone:
            self._reading = wanted
            if wanted:
                self.transport.resume_reading()
            else:
                self.transport.pause_reading()

"""A connection's output on its way from a batch, through the journal, to the transport."""

from collections import deque
from collections.abc import Callable
from typing import Final

from strikegate.codecs.fix.wire import new_frame_buffer
from strikegate.session.resend import Resend
from strikegate.session.transport import Transport

# A queued resend counts as this many bytes of backlog, which bounds how many can queue.
_RESEND_WEIGHT_BYTES: Final = 4096
_PUMP_BYTES: Final = 64 * 1024


class Outbox:
    def __init__(self, transport: Transport) -> None:
        self._transport = transport
        # Whether the transport has asked for no more.
        self.paused = False
        # The latest messages that are for the journal as well. They are written once for both.
        run = new_frame_buffer()
        self.add_to_run: Callable[[str, str, int, str, str, str], None] = run.add
        self._take_run: Callable[[], bytes] = run.take
        self.stored: list[bytes] = []
        """Its session's messages for the next record, which each run joins as it ends."""
        # In the open batch, `_staged`, then `pending`, then the run.
        self.pending: list[bytes] = []
        self._staged: list[bytes | Resend] = []
        # In the record that is being written.
        self._sealed: list[bytes | Resend] = []
        # Durable, and waiting for the transport or behind a resend.
        self._queue: deque[bytes | Resend] = deque()
        self.queued_bytes = 0
        self._written_bytes = 0
        self._taken_bytes = -1
        self.taken_ns = 0

    def end_run(self) -> None:
        """Call before anything else is added to `pending` or `stored`, or they are read."""
        data = self._take_run()
        if data:
            self.pending.append(data)
            self.stored.append(data)

    def stage(self, resend: Resend) -> None:
        """Queue a resend with the open batch, after which all its messages are in the journal."""
        self.end_run()
        self._stage_pending()
        self._staged.append(resend)

    def _stage_pending(self) -> None:
        pending = self.pending
        if pending:
            self._staged.append(pending[0] if len(pending) == 1 else b"".join(pending))
            pending.clear()

    def seal(self) -> None:
        """Move the open batch's output to the record that is about to be written.

        The run ended when its session's change was taken for that record.
        """
        self._stage_pending()
        self._sealed, self._staged = self._staged, self._sealed

    def release(self) -> None:
        """Write or queue the sealed output, now that its record is durable."""
        for item in self._sealed:
            if isinstance(item, bytes) and not self.paused and not self.queued_bytes:
                self._write(item)
            else:
                self._queue.append(item)
                self.queued_bytes += len(item) if isinstance(item, bytes) else _RESEND_WEIGHT_BYTES
        self._sealed.clear()

    def pump(self, read: Callable[[int], bytes | None], now_ns: int) -> None:
        """Write about `_PUMP_BYTES` of queued output, or one step of a resend, which may raise."""
        out: list[bytes] = []
        size = 0
        while self._queue and size < _PUMP_BYTES:
            item = self._queue[0]
            if isinstance(item, bytes):
                out.append(item)
                size += len(item)
                self.queued_bytes -= len(item)
            elif out:
                break
            else:
                if not item.done():
                    out.append(item.step(read, now_ns))
                    size = _PUMP_BYTES
                if not item.done():
                    break
                self.queued_bytes -= _RESEND_WEIGHT_BYTES
            self._queue.popleft()
        data = b"".join(out)
        if data:
            self._write(data)

    def _write(self, data: bytes) -> None:
        self._written_bytes += len(data)
        self._transport.write(data)

    def stalled_ns(self, now_ns: int) -> int:
        """How long the counterparty has gone without reading any output."""
        taken_bytes = self._written_bytes - self._transport.unwritten_bytes()
        if taken_bytes != self._taken_bytes:
            self._taken_bytes = taken_bytes
            self.taken_ns = now_ns
        return now_ns - self.taken_ns

    def abandon_resend(self) -> int:
        """Drop the resend in hand, and return the number that it had reached.

        What waits behind it goes too, since it may not overtake. All of that is in the journal.
        """
        resend = self._queue[0]
        self.discard()
        return resend.next_number() if isinstance(resend, Resend) else 0

    def discard(self) -> None:
        self.end_run()
        self.pending.clear()
        self._staged.clear()
        self._sealed.clear()
        self._queue.clear()
        self.queued_bytes = 0

    def is_empty(self) -> bool:
        """Whether all the output so far has left this process."""
        self.end_run()
        waiting = self.pending or self._staged or self._sealed or self._queue
        return not waiting and self._transport.all_written()

    def congested(self) -> bool:
        return self.paused or self.queued_bytes > 0

    def backlog_bytes(self) -> int:
        return self.queued_bytes + self._transport.unwritten_bytes()

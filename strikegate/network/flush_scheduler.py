"""Decides when the engine flushes, which journals a batch and sends its answers."""

import asyncio
from collections.abc import Callable
from time import perf_counter_ns
from typing import Final

from strikegate.network.busy_poll import BusyPoll
from strikegate.network.cores import Cores
from strikegate.network.steps import StepTimer
from strikegate.session.connection import Connection
from strikegate.session.engine import Engine

# A read as short as this has emptied the socket.
_SHORT_READ_BYTES: Final = 4096
_FLUSH: Final = "a flush (queued requests, the journal or a resend)"


class FlushScheduler:
    """Flushes after all the reads of one pass of the event loop, so that they share a record."""

    engine: Engine

    def __init__(self, fail: Callable[[Exception], None], poll_ns: int) -> None:
        self.busy_poll = BusyPoll(poll_ns, Cores())
        self.steps = StepTimer()
        self._fail = fail
        self._call_soon: Callable[[Callable[[], None]], object] | None = None
        self._flush_callback = self._flush_as_a_step
        self._poll_callback = self._poll
        self._due = False
        self._last_reader: Connection | None = None

    def start(self) -> None:
        self._call_soon = asyncio.get_running_loop().call_soon

    def wake(self) -> None:
        """Schedule a flush, unless one is already due."""
        if not self._due and self._call_soon is not None:
            self._due = True
            self._call_soon(self._flush_callback)

    def received(self, connection: Connection, data: bytes) -> None:
        """Process a read. If only this connection is active, flush now, not after the pass."""
        alone = connection is self._last_reader and not self._due and len(data) < _SHORT_READ_BYTES
        self._last_reader = connection
        began_ns = perf_counter_ns()
        if alone:
            self._due = True
            self.engine.received(connection, data)
            self._flush()
        else:
            self.engine.received(connection, data)
        ended_ns = perf_counter_ns()
        if ended_ns - began_ns > self.steps.longest_ns:
            self.steps.note_read(connection, data, ended_ns - began_ns)
        if alone and self.busy_poll.answered(began_ns, ended_ns):
            self._poll()

    def _poll(self) -> None:
        """The loop does not sleep while a callback is waiting."""
        if self.busy_poll.goes_on(perf_counter_ns()) and self._call_soon is not None:
            self._call_soon(self._poll_callback)

    def _flush_as_a_step(self) -> None:
        began_ns = perf_counter_ns()
        self._flush()
        self.steps.end(self.engine.sliced_work or _FLUSH, began_ns)

    def _flush(self) -> None:
        self._due = False
        try:
            self.engine.flush()
        except Exception as error:
            self._fail(error)

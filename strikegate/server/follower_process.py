"""Starts and asks a process that follows the journal, so that trading never waits for its work.

The process is started afresh, never forked: a fork stops trading for longer the more memory is in
use. It starts with the first request, again with the next if it has died, and ends with the
gateway. Requests and answers are pickled, over its standard input and output.
"""

import logging
import os
import pickle
import select
import subprocess
import sys
import threading
from contextlib import suppress
from pathlib import Path
from queue import SimpleQueue
from typing import NoReturn

from strikegate import __version__
from strikegate.errors import JournalError
from strikegate.server import follower_priority
from strikegate.server.follower_priority import FollowerPriority

WATCH_MS = 1000
"""How often a process that has not answered is checked for starvation."""

log = logging.getLogger("strikegate")


class FollowerProcess:
    """The gateway's end. One thread calls `ask`, and any may call `stop` or `kill`."""

    def __init__(self, module: str, directory: Path, setup: object, may_idle: bool = True) -> None:
        """`module` is run with the version and `directory`. Its first request is `setup`.

        With `may_idle` it runs only on spare time, until that is found to starve it.
        """
        self.process: subprocess.Popen[bytes] | None = None
        self._command = [sys.executable, "-P", "-m", module, __version__, str(directory.absolute())]
        self._setup = setup
        self._stopped = False
        self._module = module
        self._priority: FollowerPriority | None = None
        self._may_idle = may_idle

    def ask(self, request: object) -> object:
        try:
            if self.process is None or self.process.poll() is not None:
                self._start()
            self._send(request)
            if self._starves_before_answering():
                # Only root may take a process out of the idle class, so another takes its place.
                log.warning("%s got next to no processor time; it now takes a share", self._module)
                self._may_idle = False
                self._start()
                self._send(request)
            assert self.process is not None and self.process.stdout is not None
            return pickle.load(self.process.stdout)
        except (EOFError, BrokenPipeError, pickle.UnpicklingError):
            self.end()
            raise JournalError("its process was killed, or could not start") from None

    def kill(self) -> None:
        """Make an `ask` in another thread fail. The next starts a new process."""
        if process := self.process:
            process.kill()

    def stop(self) -> None:
        self._stopped = True
        self.kill()

    def close(self) -> None:
        self.stop()
        self.end()

    def end(self) -> None:
        process, self.process = self.process, None
        if process is not None:
            process.kill()
            with suppress(BrokenPipeError), process:  # This closes the pipes.
                pass
            process.wait()

    def _start(self) -> None:
        self.end()
        # Before it starts, or its first tenth of a second would compete with trading.
        idle = self._may_idle and follower_priority.has_time_to_spare()
        self.process = subprocess.Popen(
            self._command,
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            # It must import this very package, however that was found.
            env={**os.environ, "PYTHONPATH": os.pathsep.join(map(os.path.abspath, sys.path))},
            # Ctrl-C is for the gateway, which gives a snapshot a moment to finish. Not a session
            # of its own: Linux shares the processor between those equally, whatever their niceness.
            process_group=0,
        )
        if self._stopped:
            self.process.kill()
        self._priority = FollowerPriority(self.process.pid, idle)
        self._send(self._setup)

    def _starves_before_answering(self) -> bool:
        assert self.process is not None and self.process.stdout is not None and self._priority
        answers = select.poll()
        answers.register(self.process.stdout, select.POLLIN)
        while not self._priority.is_starved():
            if answers.poll(WATCH_MS):
                return False
        return True

    def _send(self, value: object) -> None:
        assert self.process is not None and self.process.stdin is not None
        pickle.dump(value, self.process.stdin)
        self.process.stdin.flush()


def gateway_requests() -> SimpleQueue[object]:
    """The follower's end: where its requests arrive. Each but the first needs an `answer`."""
    logging.disable()  # The gateway has already said whatever a replay would.
    requests: SimpleQueue[object] = SimpleQueue()
    threading.Thread(target=_listen, args=(requests,), daemon=True).start()
    return requests


def answer(value: object) -> None:
    pickle.dump(value, sys.stdout.buffer)
    sys.stdout.buffer.flush()


def check_version(version: str) -> None:
    """Raise unless the follower runs the code that the gateway does."""
    if version != __version__:
        raise JournalError(f"{__version__} has been installed over {version}; restart")


def _listen(requests: SimpleQueue[object]) -> NoReturn:
    """The pipe ends when the gateway does, however it dies. Then nothing more may be written."""
    try:
        while True:
            requests.put(pickle.load(sys.stdin.buffer))
    finally:
        os._exit(0)

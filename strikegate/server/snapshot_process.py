"""Runs a `SnapshotFollower` in a process of its own, which starts with the first snapshot."""

import gc
import sys
from functools import partial
from pathlib import Path
from typing import NoReturn

from strikegate.config.settings import Settings
from strikegate.errors import JournalError
from strikegate.journal.disk import Disk
from strikegate.journal.format import FileHeader
from strikegate.server.follower_process import (
    FollowerProcess,
    answer,
    check_version,
    gateway_requests,
)
from strikegate.server.follower_rests import with_rests
from strikegate.server.snapshot_follower import SnapshotFollower
from strikegate.server.wiring import assemble_gateway

# As in the gateway, only young objects are collected. A full collection would take a second, and
# could not rest.
_GC_THRESHOLDS = (5000, 0, 1 << 30)


class SnapshotProcess(FollowerProcess):
    """A `SnapshotWriter`."""

    def __init__(self, directory: Path, settings: Settings) -> None:
        super().__init__(__name__, directory, settings)

    def write(self, header: FileHeader) -> None:
        if failure := self.ask(tuple(header)):
            self.end()
            raise JournalError(str(failure))


def _serve(version: str, directory: str) -> NoReturn:
    """Answer each request with why it failed, or a blank."""
    gc.set_threshold(*_GC_THRESHOLDS)
    requests = gateway_requests()
    settings = requests.get()
    assert isinstance(settings, Settings)
    follower = SnapshotFollower(Path(directory), Disk(), partial(assemble_gateway, settings))
    while True:
        request, failure = requests.get(), ""
        assert isinstance(request, tuple)
        try:
            check_version(version)
            with with_rests():
                follower.write(FileHeader(*request))
        except JournalError as error:
            failure = str(error)
        except Exception as error:
            failure = f"{type(error).__name__}: {error}"
        answer(failure)


if __name__ == "__main__":
    _serve(*sys.argv[1:])

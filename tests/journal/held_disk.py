"""Makes the real disk hang at one kind of call, for as long as a test likes."""

import threading
from contextlib import contextmanager

import pytest

from strikegate.journal.disk import Disk

_LONGEST_SECONDS = 30


class Hold:
    def __init__(self) -> None:
        self.is_reached = False
        self.error: OSError | None = None
        """What the held calls raise once they are let go."""


@contextmanager
def held(call: str):
    """Every such call of a `Disk` waits until the block ends. One made by the loop fails."""
    hold, released, real = Hold(), threading.Event(), getattr(Disk, call)

    def wait_and_call(*arguments, **options):
        assert threading.current_thread() is not threading.main_thread(), f"{call} on the loop"
        hold.is_reached = True
        assert released.wait(_LONGEST_SECONDS)
        if hold.error:
            raise hold.error
        return real(*arguments, **options)

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(Disk, call, wait_and_call)
        patch.setattr(Disk, "is_plain", False)
        try:
            yield hold
        finally:
            released.set()

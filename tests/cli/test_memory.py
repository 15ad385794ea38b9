"""The collector's timer, which frees young garbage that Python's own count would leave."""

import asyncio
import gc
import time
import weakref

from strikegate.cli import memory


class Knot:
    def __init__(self):
        self.itself = self


async def test_young_garbage_goes_after_so_much_work_and_not_while_idle(monkeypatch):
    worked = [0.0]
    monkeypatch.setattr(time, "thread_time", lambda: worked[0])
    gc.disable()
    try:
        memory.YoungCollector().start()
        knot = weakref.ref(Knot())
        await asyncio.sleep(0.03)
        assert knot() is not None
        worked[0] = 0.011
        await asyncio.sleep(0.03)
        assert knot() is None
    finally:
        gc.enable()

"""Controls when the serving process collects garbage, switches threads and returns memory.

A full collection walks every order and position, which takes a second on a large deployment.
Trading makes no cyclic garbage, and a reload next to none, so one runs only for a new service.
"""

import asyncio
import ctypes
import gc
import sys
import time
from contextlib import suppress

from strikegate.model.events import Event, RequestsForgotten
from strikegate.server.server import Server
from strikegate.server.service import Service
from strikegate.state.interfaces import EventListener

# Young objects are still collected, at most 4,000 at a time. Any fewer, and the objects of one
# batch would set off a collection.
_THRESHOLDS = (2000, 0, 1 << 30)
# Python counts objects made less objects freed. Where orders replace others that count stays low
# while the young pile up, so they are also collected after this much work.
_WORK_SECONDS = 0.01
# While a thread reads the tables, trading waits this long after each system call. Python's is 5 ms.
_SWITCH_SECONDS = 0.0002


def manage(server: Server) -> None:
    """Turn automatic full collections off, and return the day's memory once it is forgotten."""
    gc.set_threshold(*_THRESHOLDS)
    sys.setswitchinterval(_SWITCH_SECONDS)
    server.on_service.append(_follow)
    server.on_service.append(YoungCollector().start)


class YoungCollector:
    def __init__(self) -> None:
        self._has_started = False
        self._worked_seconds = 0.0

    def start(self, _: Service | None = None) -> None:
        if not self._has_started:
            self._has_started = True
            self._look()

    def _look(self) -> None:
        worked_seconds = time.thread_time()
        if worked_seconds - self._worked_seconds >= _WORK_SECONDS:
            self._worked_seconds = worked_seconds
            gc.collect(1 if gc.get_count()[1] else 0)  # An object is old once it has survived two.
        asyncio.get_running_loop().call_later(_WORK_SECONDS / 2, self._look)


def _follow(service: Service) -> None:
    gc.collect()  # the last service, if it was deposed
    service.manager.recorder.add_listener(_Trimmer())


class _Trimmer(EventListener):
    def on_event(self, event: Event) -> None:
        if isinstance(event, RequestsForgotten):
            asyncio.get_running_loop().run_in_executor(None, _trim)


def _trim() -> None:
    # glibc keeps what was freed unless it is asked; other C libraries have no such call.
    with suppress(OSError, AttributeError, TypeError):
        ctypes.CDLL(None).malloc_trim(0)

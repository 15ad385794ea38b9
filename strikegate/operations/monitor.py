"""Watches a server for as long as the process lives, through every service that it has."""

import asyncio
import logging
import time
from collections.abc import Awaitable, Callable

from strikegate.gateway.server import Server
from strikegate.gateway.service import Service
from strikegate.market.numbers import NS_PER_SECOND
from strikegate.operations.disk import DiskUse, measure
from strikegate.operations.readings import this_month
from strikegate.operations.seconds import Seconds
from strikegate.operations.survey import Survey, take_survey
from strikegate.operations.tally import Histogram, Tally
from strikegate.trading.markets.reports import MakerRow, maker_rows

PROBE_SECONDS = 0.1
SURVEY_PAUSE_SECONDS = 1
SLOW_PAUSE_SECONDS = 5

log = logging.getLogger("strikegate")


class Monitor:
    def __init__(self, server: Server) -> None:
        self.server = server
        self.tally = Tally()
        self.loop_lag = Histogram()
        self.seconds = Seconds(self.tally)
        self.survey = Survey()
        self.makers: list[MakerRow] = []
        self.disk: DiskUse | None = None
        self.http_denials = 0
        self._started = time.monotonic()
        server.on_service.append(self._attach)

    def uptime_seconds(self) -> int:
        return int(time.monotonic() - self._started)

    def active_service(self) -> Service | None:
        """A standby's state is not its own to report: it would be counted twice."""
        return self.server.service if self.server.serving.is_set() else None

    async def watch(self) -> None:
        await asyncio.gather(
            self._probe(),
            self._repeat(self._survey, SURVEY_PAUSE_SECONDS),
            self._repeat(self._read_records, SLOW_PAUSE_SECONDS),
            self._repeat(self._measure_disk, SLOW_PAUSE_SECONDS),
        )

    async def _probe(self) -> None:
        second = int(time.time())
        while True:
            began = time.perf_counter()
            await asyncio.sleep(PROBE_SECONDS)
            late_seconds = time.perf_counter() - began - PROBE_SECONDS
            self.loop_lag.observe(int(late_seconds * NS_PER_SECOND), 1)
            if (now := int(time.time())) != second:
                self.seconds.close(second)
                second = now

    async def _repeat(self, look: Callable[[], Awaitable[None]], pause_seconds: float) -> None:
        while True:
            try:
                await look()
            except Exception:  # looking changes nothing, so trading can go on
                log.exception("a figure for the metrics could not be worked out")
            await asyncio.sleep(pause_seconds)

    async def _survey(self) -> None:
        await self.server.serving.wait()
        self.survey = await take_survey(self.tally.state)

    async def _read_records(self) -> None:
        await self.server.serving.wait()
        if service := self.active_service():
            records = service.gateway.venue.markets.records
            self.makers = maker_rows(records, month=this_month(service.state))

    async def _measure_disk(self) -> None:
        while self.server.files is None:  # A new journal's directory is not there before then.
            await asyncio.sleep(PROBE_SECONDS)
        self.disk = await asyncio.to_thread(measure, self.server.journal_dir)

    def _attach(self, service: Service) -> None:
        self.tally.state = service.state
        service.desk.recorder.add_listener(self.tally)
        service.engine.hub.committer.on_batch = self.tally.batch_released

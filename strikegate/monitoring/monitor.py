"""Gathers a server's counters and background readings for the life of the process.

The counters carry on when a failover replaces the server's service.
"""

import asyncio
import logging
import time
from collections.abc import Awaitable, Callable

from strikegate.lookup.process import LookupProcess
from strikegate.market_making.reports import PerformanceRow, maker_rows
from strikegate.model.numbers import NS_PER_SECOND
from strikegate.monitoring.counters import FlowCounters, Histogram
from strikegate.monitoring.disk import DiskUse, measure
from strikegate.monitoring.house_limits import LimitWarnings, scan_house_limits
from strikegate.monitoring.limit_usage import LimitUsage, scan_limit_usage
from strikegate.monitoring.long_steps import LongSteps
from strikegate.monitoring.readings import this_month
from strikegate.monitoring.risk import Rankings
from strikegate.monitoring.shortfalls import Shortfalls, scan_shortfalls
from strikegate.monitoring.standings import Standings
from strikegate.monitoring.time_series import TimeSeries
from strikegate.network.steps import StepTimer
from strikegate.server.server import Server
from strikegate.server.service import Service

PROBE_SECONDS = 0.1
SCAN_PAUSE_SECONDS = 1
SLOW_PAUSE_SECONDS = 5
BUSY_REQUESTS = 5000
"""From this many a second, readers get no more than their least share of the thread."""

log = logging.getLogger("strikegate")


class Monitor:
    def __init__(self, server: Server) -> None:
        self.server = server
        self.counters = FlowCounters()
        self.loop_lag = Histogram()
        self.long_steps = LongSteps()
        self.time_series = TimeSeries(self.counters)
        self.limit_usage = LimitUsage()
        self.limit_warnings = LimitWarnings()
        self.shortfalls = Shortfalls()
        self.rankings = Rankings()
        self.standings = Standings(self.load)
        self.makers: list[PerformanceRow] = []
        self.disk: DiskUse | None = None
        self.lookup = LookupProcess(server)
        self.http_denials = 0
        self._step_timer = StepTimer()
        self._started = time.monotonic()
        server.on_service.append(self._attach)

    def uptime_seconds(self) -> int:
        return int(time.monotonic() - self._started)

    def active_service(self) -> Service | None:
        """The service, or None on a standby, whose state would otherwise be counted twice."""
        return self.server.service if self.server.serving.is_set() else None

    def load(self) -> float:
        """How busy trading was in the last second, from 0 to 1."""
        kept = self.time_series.kept
        return min(1, (kept[-1].accepted + kept[-1].refused) / BUSY_REQUESTS) if kept else 0

    async def run(self) -> None:
        """Run the background readings until cancelled."""
        await asyncio.gather(
            self._probe(),
            self.lookup.follow(),
            self._repeat(self._scan_limits, SCAN_PAUSE_SECONDS),
            self._repeat(self._scan_house_limits, SCAN_PAUSE_SECONDS),
            self._repeat(self._scan_shortfalls, SCAN_PAUSE_SECONDS),
            self._repeat(self._rank_accounts, 0),
            self._repeat(self._read_maker_performance, SLOW_PAUSE_SECONDS),
            self._repeat(self._measure_disk, SLOW_PAUSE_SECONDS),
        )

    async def _probe(self) -> None:
        """Measure the loop's lag and longest step, and close each second of the time series."""
        second = self.server.clock.now() // NS_PER_SECOND
        while True:
            began = time.perf_counter()
            was_serving = self.server.serving.is_set()
            await asyncio.sleep(PROBE_SECONDS)
            late_seconds = time.perf_counter() - began - PROBE_SECONDS
            lag_ns = int(late_seconds * NS_PER_SECOND)
            self.loop_lag.observe(lag_ns, 1)
            took_ns, work = self._step_timer.take()
            if not was_serving:  # Recovery is long, and keeps no order waiting.
                lag_ns = 0
                took_ns = took_ns if self.server.serving.is_set() else 0
            self.long_steps.note(took_ns, work, lag_ns, time.monotonic_ns())
            if (now := self.server.clock.now() // NS_PER_SECOND) != second:
                self.time_series.close(second)
                second = now

    async def _repeat(self, read: Callable[[], Awaitable[None]], pause_seconds: float) -> None:
        while True:
            try:
                await read()
            except Exception:  # a reading changes nothing, so trading can go on
                log.exception("a figure for the metrics could not be worked out")
            await asyncio.sleep(pause_seconds)

    async def _scan_limits(self) -> None:
        await self.server.serving.wait()
        self.limit_usage = await scan_limit_usage(self.counters.state)

    async def _scan_house_limits(self) -> None:
        await self.server.serving.wait()
        if service := self.active_service():
            self.limit_warnings = await scan_house_limits(service.state)

    async def _scan_shortfalls(self) -> None:
        await self.server.serving.wait()
        if service := self.active_service():
            self.shortfalls = await scan_shortfalls(service.gateway.core.clearing.accounting)
            self.standings.promote(self.shortfalls)

    async def _rank_accounts(self) -> None:
        await self.standings.wanted.wait()
        await self.server.serving.wait()
        if service := self.active_service():
            await self.standings.walk(service.gateway.core.clearing.accounting)

    async def _read_maker_performance(self) -> None:
        await self.server.serving.wait()
        if service := self.active_service():
            performance = service.gateway.core.market_making.performance
            self.makers = maker_rows(performance, month=this_month(service.state))

    async def _measure_disk(self) -> None:
        while self.server.files is None:  # A new journal's directory is not there before then.
            await asyncio.sleep(PROBE_SECONDS)
        self.disk = await asyncio.to_thread(measure, self.server.journal_dir)

    def _attach(self, service: Service) -> None:
        self.counters.state = service.state
        service.runner.scheduler.steps = self._step_timer
        service.manager.recorder.add_listener(self.counters)
        service.runner.engine.group_commit.on_batch = self.counters.batch_released

"""Watches a server for as long as the process lives, through every service that it has."""

import asyncio
import time

from strikegate.gateway.server import Server
from strikegate.gateway.service import Service
from strikegate.market.numbers import NS_PER_SECOND
from strikegate.operations.tally import Histogram, Tally

PROBE_SECONDS = 0.1


class Monitor:
    def __init__(self, server: Server) -> None:
        self.server = server
        self.tally = Tally()
        self.loop_lag = Histogram()
        server.on_service.append(self._attach)

    async def watch(self) -> None:
        while True:
            began = time.perf_counter()
            await asyncio.sleep(PROBE_SECONDS)
            late_seconds = time.perf_counter() - began - PROBE_SECONDS
            self.loop_lag.observe(int(late_seconds * NS_PER_SECOND), 1)

    def _attach(self, service: Service) -> None:
        self.tally.state = service.state
        service.desk.recorder.add_listener(self.tally)
        service.engine.hub.committer.on_batch = self.tally.batch_released

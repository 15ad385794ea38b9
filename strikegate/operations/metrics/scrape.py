"""Writes the metrics out a family at a time, so that trading goes on during a scrape."""

from collections.abc import Iterable, Iterator

from prometheus_client import Metric, generate_latest

from strikegate.operations.metrics import flow, process, sessions
from strikegate.operations.monitor import Monitor
from strikegate.operations.pacing import Pacer

CONTENT_TYPE = "text/plain; version=0.0.4; charset=utf-8"


class _One:
    def __init__(self, family: Metric) -> None:
        self._family = family

    def collect(self) -> Iterable[Metric]:
        return (self._family,)


def families(monitor: Monitor) -> Iterator[Metric]:
    yield from process.families(monitor)
    yield from flow.families(monitor.tally)
    if service := monitor.server.service:
        yield from sessions.families(service.engine.hub)


async def scrape(monitor: Monitor) -> bytes:
    pacer = Pacer()
    parts = []
    for family in families(monitor):
        parts.append(generate_latest(_One(family)))
        await pacer.breathe()
    return b"".join(parts)

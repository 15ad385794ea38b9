"""Writes the metrics out a few at a time, so that trading goes on during a scrape."""

from collections.abc import Iterable, Iterator
from copy import copy

from prometheus_client import Metric, generate_latest

from strikegate.operations.metrics import flow, journal, makers, process, sessions, upstream, venue
from strikegate.operations.monitor import Monitor
from strikegate.operations.pacing import Pacer

CONTENT_TYPE = "text/plain; version=0.0.4; charset=utf-8"
SAMPLES_AT_A_TIME = 100


class _Part:
    def __init__(self, family: Metric, start: int) -> None:
        self._family = copy(family)
        self._family.samples = family.samples[start : start + SAMPLES_AT_A_TIME]

    def collect(self) -> Iterable[Metric]:
        return (self._family,)


def families(monitor: Monitor) -> Iterator[Metric]:
    yield from process.families(monitor)
    yield from journal.families(monitor)
    yield from flow.families(monitor.tally)
    if service := monitor.active_service():
        yield from sessions.families(service.engine.hub)
        yield from venue.families(service, monitor.survey)
        yield from makers.families(service.gateway.venue.markets, monitor.makers)
        yield from upstream.families(service.gateway)


async def scrape(monitor: Monitor) -> bytes:
    pacer = Pacer()
    parts = []
    for family in families(monitor):
        for start in range(0, len(family.samples) or 1, SAMPLES_AT_A_TIME):
            text = generate_latest(_Part(family, start))
            # The HELP and TYPE lines go once.
            parts.append(text.split(b"\n", 2)[2] if start else text)
            await pacer.breathe()
    return b"".join(parts)

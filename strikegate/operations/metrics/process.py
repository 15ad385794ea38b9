"""The process, its journal and its place in a group."""

import platform
from collections.abc import Iterator

from prometheus_client import Metric, ProcessCollector

from strikegate import __version__
from strikegate.market import numbers
from strikegate.operations.metrics.families import gauge, histogram
from strikegate.operations.monitor import Monitor

BUILD = "interpreted" if numbers.__file__.endswith(".py") else "compiled"

_PROCESS = ProcessCollector(namespace="strikegate", registry=None)


def families(monitor: Monitor) -> Iterator[Metric]:
    build = (__version__, BUILD, platform.python_version())
    yield gauge("build_info", "The build.", {build: 1}, "version", "build", "python")
    yield gauge("ready", "1 while this gateway takes orders.", not monitor.server.unready())
    yield histogram(
        "event_loop_lag_seconds", "How late a timer fires, ten times a second.", monitor.loop_lag
    )
    yield from _PROCESS.collect()

"""The latency that a forwarding gateway adds over connecting to its venue directly.

python -m benchmarks.upstream [--requests 20000] [--runs 3] [--sync] [--python PATH]
"""

import argparse
import statistics
import sys
import tempfile
import time
from pathlib import Path

from benchmarks.harness import Acceptor, build_fixload, gateway, run_load
from tests.gateway.upstream.checks import upstream

PATIENCE_SECONDS = 30


def wait_for_venue(broker: Acceptor) -> None:
    deadline = time.monotonic() + PATIENCE_SECONDS
    while "the venue is up" not in (broker.folder / "log").read_text():
        if time.monotonic() > deadline:
            sys.exit("The gateway did not log on to its venue.")
        time.sleep(0.02)


def measure(fixload: Path, options: argparse.Namespace, forwarded: bool, window: int) -> dict:
    """The venue never syncs, so that `--sync` shows the cost of the gateway's own journal."""
    requests = options.requests * (1 if window == 1 else 5)
    with gateway(options.python) as venue:
        if not forwarded:
            return run_load(fixload, venue.port, requests, window)
        with gateway(options.python, upstream(venue.port, "", "BENCH"), options.sync) as broker:
            wait_for_venue(broker)
            return run_load(fixload, broker.port, requests, window)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--requests", type=int, default=20_000, help="sent one at a time")
    parser.add_argument("--runs", type=int, default=3)
    parser.add_argument("--sync", action="store_true", help="the gateway waits for its disk")
    parser.add_argument("--python", default=sys.executable, help="whose Strikegate to measure")
    options = parser.parse_args()
    results: dict[tuple[bool, int], list[dict]] = {}
    with tempfile.TemporaryDirectory() as folder:
        fixload = build_fixload(Path(folder))
        for _ in range(options.runs):
            for key in ((False, 1), (True, 1), (False, 256), (True, 256)):
                results.setdefault(key, []).append(measure(fixload, options, *key))

    heading = f"median of {options.runs} runs"
    print(f"{heading:28}{'direct':>10}{'forwarded':>11}{'added':>8}")
    for label, figure, window in (
        ("round trip, median, µs", "p50_us", 1),
        ("round trip, 99%, µs", "p99_us", 1),
        ("requests/s, 256 in flight", "per_second", 256),
    ):
        direct, forwarded = (
            statistics.median(run[figure] for run in results[way, window]) for way in (False, True)
        )
        added = f"{forwarded - direct:8,.0f}" if window == 1 else ""
        print(f"{label:28}{direct:10,.0f}{forwarded:11,.0f}{added}")


if __name__ == "__main__":
    main()

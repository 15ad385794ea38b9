"""Strikegate against QuickFIX C++ on one load, each run in turn on a fresh process."""

from collections.abc import Callable
from contextlib import AbstractContextManager
from functools import partial
from pathlib import Path
from statistics import median

from benchmarks.harness import Acceptor, run_load

Start = Callable[[], AbstractContextManager[Acceptor]]
PEER = "QuickFIX C++"
FIGURES = ("per_second", "p50_us", "p99_us", "p999_us", "max_us", "snapshots")


def compare(starts: dict[str, Start], load: Callable[[int], dict], runs: int) -> dict[str, dict]:
    """The median of each figure, by contender."""
    results = {name: [] for name in starts}
    for _ in range(runs):
        for name, start in starts.items():
            with start() as acceptor:
                result = load(acceptor.port) | {"snapshots": acceptor.snapshots()}
            assert name == PEER or result["fills"] == result["requests"] * 4 // 10, result
            results[name].append(result)
    return {
        name: {figure: median(result[figure] for result in found) for figure in FIGURES}
        for name, found in results.items()
    }


def throughput(fixload: Path, starts: dict[str, Start], runs: int) -> None:
    print("Requests a second; 400,000 requests, 256 in flight")
    medians = compare(starts, partial(run_load, fixload, requests=400_000), runs)
    for name, figures in medians.items():
        ratio = figures["per_second"] / medians[PEER]["per_second"]
        print(f"  {name:<28}{figures['per_second']:>9,.0f}{ratio:>7.2f}x")


def round_trip(fixload: Path, starts: dict[str, Start], runs: int) -> None:
    print("Round trip in microseconds; 20,000 requests, one in flight")
    _print_latencies(compare(starts, partial(run_load, fixload, requests=20_000, window=1), runs))


def paced(fixload: Path, starts: dict[str, Start], runs: int, seconds: int) -> dict[str, dict]:
    print(f"Latency in microseconds; 10,000 requests a second for {seconds} s")
    load = partial(run_load, fixload, requests=10_000 * seconds, rate=10_000)
    medians = compare(starts, load, runs)
    _print_latencies(medians)
    return medians


def _print_latencies(medians: dict[str, dict]) -> None:
    print(f"  {'':<28}{'median':>9}{'p99':>9}{'p99.9':>9}{'longest':>9}{'snapshots':>11}")
    for name, figures in medians.items():
        latencies = "".join(f"{figures[figure]:>9,.0f}" for figure in FIGURES[1:5])
        print(f"  {name:<28}{latencies}{figures['snapshots']:>11.0f}")

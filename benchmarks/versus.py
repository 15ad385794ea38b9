"""An earlier release, this build and QuickFIX C++ on one load, each in turn on a fresh process."""

from collections.abc import Callable
from contextlib import AbstractContextManager
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from statistics import median

from benchmarks.harness import Acceptor, Contender, run_load
from benchmarks.plot import latency_plot
from benchmarks.targets import Target
from strikegate.journal.file import Sizes

Start = Callable[[], AbstractContextManager[Acceptor]]
Medians = dict[str, dict[str, float]]
PEER = "QuickFIX C++"
FIGURES = ("per_second", "p50_us", "p99_us", "p999_us", "max_us", "snapshots")
NO_POLLING = "[fix.limits]\nbusy_poll_us = 0\n"
PACE = 10_000
_SYNCED, _POLLING = ", sync", ", polling"
_SAMPLE_REQUESTS = 10_000
_SNAPSHOT_BYTES = Sizes().min_snapshot_interval_bytes


@dataclass
class Versus:
    fixload: Path
    peer: Start
    new: Contender
    baseline: Contender | None
    runs: int

    def throughput(self, requests: int) -> list[Target]:
        print(f"Requests a second; {requests:,} requests, 256 in flight")
        starts = self._starts() | {PEER: self.peer} | self._starts(_SYNCED, sync=True)
        rates = self._rates(starts, requests)
        for name, rate in rates.items():
            print(f"  {name:<36}{rate:>9,.0f}{rate / rates[PEER]:>7.2f}x the peer's")
        return [
            _against_baseline(measure, factor, rates, self.new, self.baseline, suffix)
            for measure, factor, suffix in (
                ("Requests/s, sync off", 2, ""),
                ("Requests/s, sync on", 1.8, _SYNCED),
            )
        ]

    def no_compiler(
        self, new: Contender, baseline: Contender | None, requests: int
    ) -> list[Target]:
        print(f"Requests a second with no compiler and no dictionary; {requests:,} requests")
        rates = self._rates({each.name: each.start for each in (baseline, new) if each}, requests)
        for name, rate in rates.items():
            print(f"  {name:<36}{rate:>9,.0f}")
        return [_against_baseline("Requests/s with no compiler", 1, rates, new, baseline)]

    def round_trip(self, requests: int) -> list[Target]:
        print(f"Round trip in microseconds; {requests:,} requests, one in flight")
        starts = self._starts(settings=NO_POLLING) | {PEER: self.peer} | self._starts(_POLLING)
        medians = self._compare(starts, lambda each: run_load(self.fixload, each.port, requests, 1))
        _print_latencies(medians)
        sleeping, polling = (medians[self.new.name + each]["p50_us"] for each in ("", _POLLING))
        return [
            self._against_peer("Round trip, no polling, us", medians, "p50_us"),
            Target("Round trip, polling, us", polling, 1, sleeping, "that without,", is_most=True),
        ]

    def paced(self, seconds: int, plot: Path | None) -> list[Target]:
        print(f"Latency in microseconds; {PACE:,} requests a second for {seconds} s")

        def load(acceptor: Acceptor) -> dict:
            takes_snapshots = acceptor.http_port > 0  # The peer has neither.
            if takes_snapshots:
                self._approach_snapshot(acceptor, PACE * seconds // 10)
            result = run_load(self.fixload, acceptor.port, PACE * seconds, rate=PACE)
            is_due = acceptor.journal_bytes() > _SNAPSHOT_BYTES
            assert is_due or not takes_snapshots, "the run was too short to reach a snapshot"
            return result

        medians = self._compare(self._starts() | {PEER: self.peer}, load)
        _print_latencies(medians)
        if plot:
            plot.write_text(latency_plot(f"Latency at {PACE:,} requests a second", medians))
        if not medians[self.new.name]["snapshots"]:
            print("  The snapshot began within the run but did not end in it; raise --seconds.")
        return [
            self._against_peer(f"{name} at {PACE:,}/s, us", medians, figure)
            for name, figure in (("p99", "p99_us"), ("p99.9", "p999_us"))
        ]

    def _approach_snapshot(self, acceptor: Acceptor, requests_left: int) -> None:
        """Fill the journal at full speed, so that even a short run has a snapshot early in it."""
        acceptor.start_index()  # So that it has caught up when the run begins.
        before = acceptor.journal_bytes()
        run_load(self.fixload, acceptor.port, _SAMPLE_REQUESTS)
        after = acceptor.journal_bytes()
        room = _SNAPSHOT_BYTES - after
        # A little is kept in hand, as ids and numbers grow longer.
        requests = int(0.97 * room / (after - before) * _SAMPLE_REQUESTS) - requests_left
        if requests >= 10:
            run_load(self.fixload, acceptor.port, requests // 10 * 10)
        acceptor.wait_until_idle()
        assert not acceptor.snapshots(), "the snapshot came before the run that should have it"

    def _starts(self, suffix: str = "", **options) -> dict[str, Start]:
        contenders = filter(None, (self.baseline, self.new))
        return {each.name + suffix: partial(each.start, **options) for each in contenders}

    def _compare(self, starts: dict[str, Start], load: Callable[[Acceptor], dict]) -> Medians:
        """The median of each figure, by contender."""
        results = {name: [] for name in starts}
        for _ in range(self.runs):
            for name, start in starts.items():
                with start() as acceptor:
                    result = load(acceptor) | {"snapshots": acceptor.snapshots()}
                assert name == PEER or result["fills"] == result["requests"] * 4 // 10, result
                results[name].append(result)
        return {
            name: {figure: median(result[figure] for result in found) for figure in FIGURES}
            for name, found in results.items()
        }

    def _rates(self, starts: dict[str, Start], requests: int) -> dict[str, float]:
        medians = self._compare(starts, lambda each: run_load(self.fixload, each.port, requests))
        return {name: figures["per_second"] for name, figures in medians.items()}

    def _against_peer(self, measure: str, medians: Medians, figure: str) -> Target:
        ours, theirs = medians[self.new.name][figure], medians[PEER][figure]
        return Target(measure, ours, 1, theirs, "the peer's", is_most=True)


def _against_baseline(
    measure: str,
    factor: float,
    rates: dict[str, float],
    new: Contender,
    baseline: Contender | None,
    suffix: str = "",
) -> Target:
    base = rates[baseline.name + suffix] if baseline else None
    return Target(measure, rates[new.name + suffix], factor, base, "the baseline's")


def _print_latencies(medians: Medians) -> None:
    print(f"  {'':<36}{'median':>9}{'p99':>9}{'p99.9':>9}{'longest':>9}{'snapshots':>11}")
    for name, figures in medians.items():
        latencies = "".join(f" {figures[figure]:>8,.0f}" for figure in FIGURES[1:5])
        print(f"  {name:<36}{latencies}{figures['snapshots']:>11.0f}")

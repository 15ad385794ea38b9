"""Runs the benchmarks that are named, or all of them, which takes about an hour.

`targets` names those that compare this build with the peer and a baseline. This build's sessions
validate against the peer's dictionary and it keeps inbound messages. The baseline has no
dictionary, which is its quickest.
"""

import argparse
import os
import platform
import shutil
import subprocess
import sys
import tempfile
import time
from functools import cache, partial
from pathlib import Path

from benchmarks import day, harness, mass_quote, scale
from benchmarks.harness import Contender
from benchmarks.start_up import start_up
from benchmarks.versus import Versus
from strikegate.monitoring.build import BUILD

# These are modules with flags of their own: python -m benchmarks.NAME --help
OWN_MODULES = (
    "one_check combinations check controls end_of_day stalls ticks restart "
    "failover group_kill jetstream upstream scrape lookup consoles"
)
TARGETS = "throughput round_trip latency mass_quote large_venue no_compiler memory day"
NAMES = f"{TARGETS} sessions long_day start_up {OWN_MODULES}".split()
# Each is a flag: its default, and what it counts.
SIZES = {
    "runs": (5, "of each contender, of which the median is taken"),
    "requests": (400_000, "in a run of throughput and large_venue"),
    "round-trips": (20_000, "in a run of round_trip"),
    "seconds": (60, "in a run of latency"),
    "mass-quotes": (2000, "in a run of mass_quote"),
    "resting": (1_000_000, "orders in large_venue, by thousands; its series and accounts follow"),
    "interpreted-requests": (100_000, "in a run of no_compiler"),
    "finished": (2_000_000, "requests in memory"),
    "day-messages": (200_000, "in a run of day"),
    "day-requests": (10_000_000, "in long_day"),
}
STANDARD_DICTIONARY = Path("../shared/fix-conformance/dictionaries/FIX44.xml").resolve()


def hardware() -> str:
    lines = Path("/proc/cpuinfo").read_text().splitlines()
    models = [line.partition(": ")[2] for line in lines if line.startswith("model name")]
    memory_gib = os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE") / 2**30
    return (
        f"{os.cpu_count()} cores of {models[0] if models else platform.machine()}, "
        f"{memory_gib:.0f} GiB, Linux, Python {platform.python_version()}, {BUILD} build"
    )


def dictionary_for(wanted: Path, folder: Path) -> Path:
    if wanted.exists():
        return wanted.resolve()
    print("QuickFIX's FIX44.xml was not found, so the gateway's own dictionary is used by all.")
    printed = [sys.executable, "-m", "strikegate", "dictionary", "4.4"]
    (folder / "FIX44.xml").write_bytes(subprocess.check_output(printed))
    return folder / "FIX44.xml"


def other_build(name: str, python: str | None, build: str) -> Contender | None:
    """Says what it found, since a Python that finds the wrong package gives plausible figures."""
    if python is None:
        return None
    found = shutil.which(python) or sys.exit(f"There is no Python at {python}.")
    # Not resolved, because a virtual environment's Python is a link to one outside it.
    contender = Contender(name, str(Path(found).absolute()), is_apart=True)
    try:
        version, path = contender.installed()
    except subprocess.CalledProcessError:
        sys.exit(f"{python} cannot run strikegate. Install the {build} build in it.")
    if build not in version:
        sys.exit(f"{python} has {version} in {path}, but the {build} build is needed.")
    print(f"{name}: {version} in {path}")
    return contender


def benchmarks(options: argparse.Namespace, folder: Path) -> dict:
    """Each returns its figures that have targets, if any do."""
    python, runs, fixload = sys.executable, options.runs, harness.build_fixload(folder)
    dictionary = dictionary_for(options.dictionary, folder)
    new = Contender("Strikegate, dictionary", python, dictionary)
    print("{}: {} in {}".format(new.name, *new.installed()))
    baseline = other_build("Baseline, no dictionary", options.baseline, "compiled")
    interpreted = other_build("Strikegate, no compiler", options.interpreted, "interpreted")
    old = other_build("Baseline, no compiler", options.baseline_interpreted, "interpreted")
    both = [each for each in (baseline, new) if each]
    built_peer = cache(partial(harness.build_peer, folder))
    versus = Versus(fixload, lambda: harness.peer(built_peer(), dictionary), new, baseline, runs)

    def no_compiler() -> list | None:
        if interpreted is None:
            return print("Left out, because --interpreted names no Python.")
        return versus.no_compiler(interpreted, old, options.interpreted_requests)

    def module(name: str) -> None:
        subprocess.run([python, "-m", f"benchmarks.{name}"], check=True)

    return {
        "throughput": partial(versus.throughput, options.requests),
        "round_trip": partial(versus.round_trip, options.round_trips),
        "latency": partial(versus.paced, options.seconds, options.plot),
        "mass_quote": partial(mass_quote.in_turn, new, baseline, runs, options.mass_quotes),
        "large_venue": partial(
            scale.large_venue, fixload, both, runs, options.resting, options.requests
        ),
        "no_compiler": no_compiler,
        "memory": partial(scale.finished_requests, fixload, both, options.finished),
        "day": partial(
            day.beside_yardstick, fixload, new, runs, options.day_messages, options.seed
        ),
        "sessions": partial(scale.many_sessions, python, runs),
        "long_day": partial(scale.long_day, fixload, python, options.day_requests),
        "start_up": partial(start_up, python, runs),
    } | {name: partial(module, name) for name in OWN_MODULES.split()}


def arguments() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(prog="benchmarks", description=__doc__)
    parser.add_argument(
        "names", nargs="*", help=f"any of {', '.join(NAMES)}; or targets, for those up to day"
    )
    for flag, has in (
        ("--interpreted", "this release, interpreted"),
        ("--baseline", "an earlier release, compiled"),
        ("--baseline-interpreted", "the earlier release, interpreted"),
    ):
        parser.add_argument(flag, metavar="PYTHON", help=f"a Python that has {has}")
    parser.add_argument(
        "--dictionary",
        type=Path,
        default=STANDARD_DICTIONARY,
        metavar="FILE",
        help="QuickFIX's FIX44.xml; without it the gateway's own, smaller dictionary may be used",
    )
    for name, (default, counts) in SIZES.items():
        parser.add_argument(
            f"--{name}", type=int, default=default, metavar="N", help=f"{counts} ({default:,})"
        )
    parser.add_argument("--seed", type=int, default=1, help="of day")
    parser.add_argument("--plot", type=Path, help="where to write the latency plot")
    return parser


def main() -> None:
    parser = arguments()
    options = parser.parse_args()
    for name in SIZES:
        if getattr(options, name.replace("-", "_")) < 1:
            parser.error(f"--{name} takes a number from 1")
    if options.dictionary != STANDARD_DICTIONARY and not options.dictionary.is_file():
        parser.error(f"there is no dictionary at {options.dictionary}")
    if options.resting % 1000 or options.resting < 1000:
        parser.error("--resting takes whole thousands")
    if any(
        each % 100
        for each in (
            options.requests,
            options.round_trips,
            options.interpreted_requests,
            options.finished,
        )
    ):
        parser.error("a count of requests is in whole hundreds, since the load comes in rounds")
    names = " ".join(TARGETS if each == "targets" else each for each in options.names).split()
    if unknown := [name for name in names if name not in NAMES]:
        parser.error(f"there is no {', '.join(unknown)}; choose from {', '.join(NAMES)}")
    sys.stdout.reconfigure(line_buffering=True)
    print(hardware())
    targets = []
    with tempfile.TemporaryDirectory() as folder:
        known = benchmarks(options, Path(folder))
        for name in names or NAMES:
            print(f"\n[{name}]")
            began = time.monotonic()
            found = known[name]() or []
            print(*found, f"  ({time.monotonic() - began:.0f} s)", sep="\n")
            targets += found
    if targets and len(names) != 1:
        print("\n[targets]", *targets, sep="\n")


main()

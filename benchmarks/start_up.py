"""How long the commands take to begin."""

import subprocess
import time
from statistics import median

from benchmarks.harness import gateway
from tests.support.venue import VENUE


def start_up(python: str, runs: int) -> None:
    cases = VENUE.parent / "cases/orders.csv"

    def check() -> None:
        command = [python, "-m", "strikegate", "check", cases, "--config", VENUE]
        done = subprocess.run(command, cwd=VENUE, stdout=subprocess.DEVNULL, check=False)
        assert done.returncode == 1

    def serve() -> None:
        with gateway(python):
            pass

    print("Start-up")
    for name, action in (("check, 48 rows", check), ("serve, until it listens", serve)):
        seconds = []
        for _ in range(runs):
            began = time.perf_counter()
            action()
            seconds.append(time.perf_counter() - began)
        print(f"  {name:<28}{median(seconds):>9.2f} s")

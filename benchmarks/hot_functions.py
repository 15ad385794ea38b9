"""Rewrites the list of hot functions, which setup.py lays side by side in the compiled library.

It counts the calls that the interpreted build makes under small runs of the other benchmarks.
"""

import os
import subprocess
import sys
import tempfile
from pathlib import Path

from strikegate.monitoring.build import BUILD

ROOT = Path(__file__).parents[1]
LOADS = [
    "benchmarks day --runs 1 --day-messages 6000",
    "benchmarks.controls --accounts 10 --bursts 15 --turns 2 --runs 1",
    "benchmarks.mass_quote --messages 300 --entries 20 --in-flight 1 --sync",
]
# Each gateway imports this as it starts. The benchmarks kill it, so it saves its counts as it goes.
COUNTER = """
import cProfile, os, sys, threading, time

def save(profile):
    before = {}
    while not time.sleep(0.1):
        calls = {each.code: each.callcount for each in profile.getstats()}
        by_name = {name(code): count for code, count in calls.items()}
        before = before if "inbound.receive" in by_name else calls  # The start is left out.
        least = max(100, by_name.get("recorder.Recorder._note", 0) / 30)
        hot = [code for code in calls if calls[code] - before.get(code, 0) > least]
        path = os.path.join(os.path.dirname(__file__), str(os.getpid()))
        with open(path + ".part", "w") as file:
            file.write(" ".join(map(name, hot)))
        os.replace(path + ".part", path + ".hot")

def name(code):
    path = getattr(code, "co_filename", "")
    if "strikegate" not in path.split(os.sep) or "<" in code.co_qualname:
        return ""
    return os.path.basename(path).removesuffix("py") + code.co_qualname

if "serve" in sys.orig_argv:
    profile = cProfile.Profile(builtins=False)
    threading.Thread(target=save, args=(profile,), daemon=True).start()
    profile.enable()
"""


def main() -> None:
    if BUILD != "interpreted":
        sys.exit("Calls can be counted only in the interpreted build.")
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "sitecustomize.py").write_text(COUNTER)
        environment = os.environ | {"PYTHONPATH": os.pathsep.join([folder, str(ROOT)])}
        for load in LOADS:
            subprocess.run([sys.executable, "-m", *load.split()], env=environment, check=True)
        names = {name for path in Path(folder).glob("*.hot") for name in path.read_text().split()}
    heading = "# Written by `python -m benchmarks.hot_functions`; see docs/building.md."
    (ROOT / "strikegate/_hot_functions.txt").write_text("\n".join([heading, *sorted(names), ""]))
    print(f"{len(names)} functions are hot.")


main()

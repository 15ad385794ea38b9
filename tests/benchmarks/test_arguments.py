"""A wrong call of the benchmarks ends at once with its cause, and measures nothing."""

import subprocess
import sys
from pathlib import Path

import pytest


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("nothing", "there is no nothing; choose from throughput"),
        ("day --runs 0", "--runs takes a number from 1"),
        ("day --dictionary absent.xml", "there is no dictionary at absent.xml"),
    ],
)
def test_a_wrong_call_is_refused(arguments, cause):
    command = [sys.executable, "-m", "benchmarks", *arguments.split()]
    root = Path(__file__).parents[2]
    done = subprocess.run(command, cwd=root, capture_output=True, text=True, check=False)
    assert (done.returncode, done.stdout) == (2, "")
    assert cause in done.stderr

import sys

import pytest

from benchmarks.day import MixedDay
from benchmarks.harness import Contender
from benchmarks.targets import Target


def test_a_mixed_day_gets_the_answers_that_its_script_expects_and_no_others_pass():
    day = MixedDay(600, seed=3)
    day.run(Contender("this build", sys.executable))
    trader = day.players[2]
    trader.heard = [b"".join(trader.heard).replace(b"\x01150=5\x01", b"\x01150=8\x01", 1)]
    with pytest.raises(SystemExit, match="SORTED expected"):
        day.check()


@pytest.mark.parametrize(
    ("target", "verdict"),
    [
        (Target("rate", 200, 2, 100, "the baseline's"), " met "),
        (Target("rate", 199, 2, 100, "the baseline's"), " MISSED "),
        (Target("rate", 199, 2, None, "the baseline's"), " not judged"),
        (Target("bytes", 150, 150, is_most=True), " met "),
        (Target("bytes", 151, 150, is_most=True), " MISSED "),
    ],
)
def test_a_figure_is_judged_by_its_target(target, verdict):
    assert verdict in str(target)

import logging
from collections import Counter

import pytest

from tests.journal.fake_disk import FakeDisk
from tests.simulation.world import run_seed

SEEDS_PER_TEST = 50


@pytest.fixture(autouse=True)
def quiet():
    logging.disable()
    yield
    logging.disable(logging.NOTSET)


@pytest.mark.parametrize("first", range(0, 200, SEEDS_PER_TEST))
def test_nothing_is_lost_or_doubled(first):
    seen = sum(map(run_seed, range(first, first + SEEDS_PER_TEST)), Counter())
    accepted, filled, amended, cancelled, refused = (f"150={kind}" for kind in "0F548")
    for what in ("recoveries", "restores", "resent", accepted, filled, amended, cancelled, refused):
        assert seen[what] >= SEEDS_PER_TEST, what
    assert seen["carried over"] >= SEEDS_PER_TEST
    assert seen["sweeps cut short"] and seen["waits cut short"] and seen["reloads cut short"]
    assert seen["442=2"] >= SEEDS_PER_TEST
    assert seen["blocks"] >= SEEDS_PER_TEST // 5


@pytest.mark.parametrize("seed", [1601, 3902])
def test_reports_outlast_a_lowered_number_and_then_a_reset(seed):
    assert run_seed(seed)["carried over"]


@pytest.mark.parametrize("seed", [737, 1097, 2066])
def test_a_request_has_its_verdict_while_its_session_is_behind_with_reports(seed):
    assert run_seed(seed)["carried over"]


def test_an_adjustment_outlasts_crashes_and_snapshots():
    assert sum(run_seed(seed)["adjustments cut short"] for seed in (18, 28, 48, 594))


def test_a_seed_always_gives_the_same_run():
    assert run_seed(7) == run_seed(7)


def test_a_disk_that_only_pretends_to_sync_is_caught_with_the_seed(monkeypatch):
    monkeypatch.setattr(FakeDisk, "sync", lambda disk, handle: None)
    with pytest.raises(Exception, match=r"seed \d+ failed"):
        for seed in range(20):
            run_seed(seed)

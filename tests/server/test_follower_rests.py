import os
import signal
import sys
from types import SimpleNamespace

import pytest

from strikegate.server import follower_rests
from strikegate.server.follower_rests import PERIOD_SECONDS, REST_SECONDS, usable_cores, with_rests


@pytest.fixture
def timer(monkeypatch):
    """Stands in for the signal and the clock, which the test runner needs for itself."""
    seen = SimpleNamespace(now=0.0, slept=[], timers=[], handler=None)
    clock = SimpleNamespace(monotonic=lambda: seen.now, sleep=seen.slept.append)
    monkeypatch.setattr(follower_rests, "time", clock)
    monkeypatch.setattr(signal, "setitimer", lambda _, *times: seen.timers.append(times))
    monkeypatch.setattr(signal, "signal", lambda _, handler: setattr(seen, "handler", handler))
    monkeypatch.setattr(signal, "siginterrupt", lambda *_: None)
    return seen


def test_followers_rest_at_the_same_moments_whenever_they_began(timer, monkeypatch):
    monkeypatch.setattr(follower_rests, "usable_cores", lambda: 2)
    timer.now = 10.25 * PERIOD_SECONDS
    with with_rests():
        assert timer.timers == [pytest.approx((0.75 * PERIOD_SECONDS, PERIOD_SECONDS))]
        for late_seconds in (REST_SECONDS / 4, 1.5 * REST_SECONDS):
            timer.now = 11 * PERIOD_SECONDS + late_seconds
            timer.handler(signal.SIGALRM, None)
    assert timer.slept == [pytest.approx(0.75 * REST_SECONDS)]
    assert timer.timers[-1] == (0,)


def test_none_rests_where_there_are_cores_enough(timer, monkeypatch):
    monkeypatch.setattr(follower_rests, "usable_cores", lambda: 4)
    with with_rests():
        assert (timer.handler, timer.timers) == (None, [])


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux has affinity and quotas")
@pytest.mark.parametrize(
    ("quota", "cores"), [("150000 100000\n", 1.5), ("max 100000\n", 8), ("900000 100000", 8)]
)
def test_a_containers_quota_counts_as_its_cores(tmp_path, monkeypatch, quota, cores):
    (tmp_path / "cpu.max").write_text(quota)
    monkeypatch.setattr(follower_rests, "QUOTA", tmp_path / "cpu.max")
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: set(range(8)))
    assert usable_cores.__wrapped__() == cores

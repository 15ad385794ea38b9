"""Polling goes on while it catches requests on a core of its own, and rests otherwise."""

import os
import sys
from itertools import pairwise

import pytest

from strikegate.network.busy_poll import BusyPoll
from strikegate.network.cores import Cores

US, MS = 1000, 1_000_000
WINDOW_NS = 150 * US


class GivenCores(Cores):
    def __init__(self):
        self.all_wanted = False
        self.taken = 0

    def are_all_wanted(self):
        return self.all_wanted

    def preemptions(self):
        return self.taken


class Sender:
    """Sends each request 50 microseconds after the last answer, which takes 20."""

    def __init__(self):
        self.cores = GivenCores()
        self.poll = BusyPoll(WINDOW_NS, self.cores)
        self.now_ns = MS
        self.polled_at = []
        self.sent = 0

    def run(self, for_ns, waits_for_the_core=False, takes_the_core=False):
        """The share of its requests after which the gateway polled."""
        until_ns, sent, polled = self.now_ns + for_ns, self.sent, len(self.polled_at)
        while self.now_ns < until_ns:
            self.poll.answered(self.now_ns, self.now_ns + 20 * US)
            self.now_ns += 20 * US
            self.sent += 1
            if self.poll.is_on and self.poll.goes_on(self.now_ns):
                self.polled_at.append(self.now_ns)
                self.cores.taken += takes_the_core
                while waits_for_the_core and self.poll.goes_on(self.now_ns):
                    self.now_ns += 10 * US
            self.now_ns += 50 * US
        return (len(self.polled_at) - polled) / (self.sent - sent)


def test_it_polls_for_a_brisk_sender_and_stops_with_it():
    sender = Sender()
    assert sender.run(100 * MS) > 0.99
    assert not sender.poll.goes_on(sender.now_ns + WINDOW_NS)


@pytest.mark.parametrize("sharing", ["waits_for_the_core", "takes_the_core"])
def test_it_rests_ever_longer_while_the_sender_shares_its_core(sharing):
    sender = Sender()
    assert sender.run(3500 * MS, **{sharing: True}) < 0.005
    gaps_ms = [(after - before) // MS for before, after in pairwise(sender.polled_at)]
    assert [each for each in gaps_ms if each] == [10, 20, 40, 80, 160, 320, 640, 1000, 1000]


def test_it_leaves_the_core_to_a_waiting_thread_and_then_comes_back():
    sender = Sender()
    sender.run(10 * MS)
    sender.cores.all_wanted = True
    sender.run(MS)
    assert sender.run(200 * MS) == 0
    sender.cores.all_wanted = False
    sender.run(200 * MS)
    assert sender.run(100 * MS) == 1
    # Having paid again, it rests only briefly the next time.
    sender.cores.all_wanted = True
    sender.run(2 * MS)
    sender.cores.all_wanted = False
    sender.run(10 * MS)
    assert sender.run(10 * MS) == 1


@pytest.mark.parametrize(("away_ns", "share"), [(10 * US, 1), (3 * MS, 0)])
def test_one_long_turn_of_another_thread_is_enough_and_a_short_one_is_not(away_ns, share):
    sender = Sender()
    sender.run(10 * MS + 700 * US)
    sender.cores.taken += 1
    sender.now_ns += away_ns
    sender.poll.goes_on(sender.now_ns)
    assert sender.run(5 * MS) == share


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux has the figures")
def test_the_hosts_figures_are_read(monkeypatch):
    for count, are_all_wanted in ((-1, True), (1 << 20, False)):
        monkeypatch.setattr(os, "cpu_count", lambda count=count: count)
        assert Cores().are_all_wanted() == are_all_wanted
    assert 0 <= Cores().preemptions() <= Cores().preemptions()

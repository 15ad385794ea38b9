"""A match that is too long for one step goes on in slices, and gives the same trades."""

from random import Random

import pytest

from strikegate.core import Core
from strikegate.matching import conditions
from strikegate.model.events import Filled, MatchPostponed, OrderEnded
from strikegate.model.instructions import Instructions
from strikegate.prices.controls import set_reference_price
from strikegate.trading import controls
from tests.support.core import CoreFixture, scaled
from tests.support.messages import SERIES

PER_SLICE, COUNT = 4, 40


@pytest.fixture
def venue():
    """Forty bids for one lot at 4.90, and BETA's sale of 45 that has begun to take them."""
    fixture = CoreFixture()
    fixture.manager.long_work.per_slice = PER_SLICE
    for number in range(COUNT):
        fixture.order("buy", 1, "4.90", id=f"o{number}")
    fixture.order("sell", COUNT + 5, "4.90", account="BETA-HOUSE", session="B", id="big")
    return fixture


def finish(core):
    while core.state.long_work.jobs:
        core.state.long_work.run_slice()


def causes(fixture):
    return [each.cause.split(":")[0] for each in fixture.events() if isinstance(each, OrderEnded)]


def test_a_step_makes_a_few_trades_and_the_rest_follow(venue):
    made = [len(venue.trades())]
    while venue.state.long_work.jobs:
        venue.state.long_work.run_slice()
        made.append(len(venue.trades()))
    assert (max(made), sum(made)) == (PER_SLICE // 2 + 1, COUNT)
    assert venue.book() == [("big", 5)]
    assert venue.state.series[SERIES].book.asks.best().cl_ord_id == "big"


def test_a_later_order_is_accepted_at_once_and_trades_in_its_turn(venue):
    assert venue.order("buy", 2, "5.00", account="MAKER-1", session="M") == "accepted"
    finish(venue)
    assert venue.trades() == [(1, "4.90")] * COUNT + [(2, "4.90")]


def test_the_kill_switch_stops_it_in_the_middle(venue):
    venue.events()
    controls.set_kill_switch(venue.manager, "participant", "BETA", True)
    finish(venue)
    assert [type(each) for each in venue.events() if isinstance(each, Filled | OrderEnded)] == [
        OrderEnded
    ]


def test_a_halt_cancels_what_has_yet_to_trade(venue):
    venue.events()
    controls.set_halt(venue.manager, "HKZ", True)
    finish(venue)
    assert causes(venue) == ["MARKET_HALTED"]


def test_a_band_that_moves_reaches_an_order_that_waits(venue):
    venue.order("buy", 1, "2.50", account="MAKER-1", session="M", id="low")
    set_reference_price(venue.manager, SERIES, scaled("6.00"))
    finish(venue)
    assert venue.book() == [("big", 5)]


def test_a_post_only_order_that_would_trade_when_its_turn_comes_is_cancelled(venue):
    passive = Instructions(post_only=True)
    assert venue.order("buy", 1, "4.95", account="MAKER-1", instructions=passive) == "accepted"
    finish(venue)
    assert causes(venue) == ["POST_ONLY"]


def test_a_sale_is_valued_against_the_bids_that_wait_ahead_of_it(venue):
    venue.order("buy", 100, "6.00", account="MAKER-1", session="M")
    assert venue.order("sell", 35, "2.00", account="ALPHA-SMALL") == "ORDER_VALUE"


@pytest.mark.parametrize("from_snapshot", [False, True])
def test_after_a_crash_the_next_core_finishes_it_in_the_same_order(venue, from_snapshot):
    venue.order("sell", 3, "4.90", account="MAKER-1", session="M", id="second")
    venue.events()
    core = Core()
    core.state.long_work.per_slice = PER_SLICE
    for chunk in venue.core.snapshot() if from_snapshot else venue.journal:
        (core.restore if from_snapshot else core.replay)(chunk)
    core.manager.advance(core.state.now_ns)
    finish(core)
    left = [(each.cl_ord_id, each.leaves) for each in core.state.series[SERIES].book.orders()]
    assert left == [("big", 5), ("second", 3)]


def test_a_fill_or_kill_is_never_cut_in_two():
    fixture = CoreFixture()
    fixture.manager.long_work.per_slice = PER_SLICE
    for _ in range(COUNT):
        fixture.order("buy", 1, "4.90")
    fixture.order("sell", COUNT, "4.90", account="BETA-HOUSE", time_in_force="fok")
    assert len(fixture.trades()) == COUNT


def test_a_fill_or_kill_that_needs_too_many_orders_is_killed():
    fixture, most = CoreFixture(), conditions.MOST_TRADES_AT_ONCE
    for _ in range(most + 1):
        fixture.order("buy", 1, "4.90")
    fixture.order("sell", most + 1, "4.90", account="BETA-HOUSE", time_in_force="fok")
    assert causes(fixture) == ["NOT_FILLED"]
    fixture.order("sell", most, "4.90", account="BETA-HOUSE", time_in_force="fok")
    assert len(fixture.trades()) == most


def play(seed, per_slice):
    """The fills and the ends of a flow of orders, and how many of its matches were postponed."""
    fixture, flow, pauses = CoreFixture(), Random(seed), Random(seed)
    fixture.manager.long_work.per_slice = per_slice
    for _ in range(120):
        fixture.order(
            flow.choice(("buy", "sell")),
            flow.choice((1, 1, 1, 2, 15)),
            f"5.0{flow.randrange(4)}",
            account=flow.choice(("ALPHA-HOUSE", "BETA-HOUSE", "MAKER-1")),
            time_in_force=flow.choice(("day", "day", "day", "ioc", "fok")),
        )
        if pauses.random() < 0.2 and fixture.state.long_work.jobs:
            fixture.state.long_work.run_slice()
    finish(fixture)
    events = fixture.events()
    outcomes = [each for each in events if isinstance(each, Filled | OrderEnded)]
    return (outcomes, fixture.book()), sum(isinstance(each, MatchPostponed) for each in events)


@pytest.mark.parametrize("seed", range(8))
def test_slices_change_no_trade(seed):
    sliced, postponed = play(seed, 1)
    assert postponed
    assert sliced == play(seed, 0)[0]

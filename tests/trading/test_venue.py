"""The core's state through its journal and its snapshots."""

import pytest

from strikegate.errors import JournalError
from strikegate.market.reference import PositionLimit
from strikegate.trading import controls
from strikegate.trading.venue import Venue
from tests.support.floor import Floor, scaled
from tests.support.messages import SERIES


def replayed(floor):
    floor.events()
    venue = Venue()
    for record in floor.journal:
        venue.replay(record)
    return venue


def restored(floor):
    venue = Venue()
    for chunk in floor.venue.snapshot():
        venue.restore(chunk)
    return venue


@pytest.mark.parametrize("recover", [replayed, restored])
def test_every_control_and_every_used_id_comes_back(recover):
    floor = Floor()
    floor.order("buy", 1, "5.00", id="ended", time_in_force="ioc")
    floor.order("sell", 10, "5.00", account="ALPHA-MARGIN")
    floor.price("CHX", bid="50.00", ask="50.01")
    floor.limit("BENCH", max_order_quantity=1)
    controls.set_kill_switch(floor.desk, "participant", "BETA", True)
    controls.set_halt(floor.desk, "TKN", True)
    controls.bar_shorts(floor.desk, "class", "CHX", True)
    controls.set_reference_price(floor.desk, "HKZ50.00D7", scaled(9))
    controls.set_position_limit(floor.desk, PositionLimit("holder", "ALPHA-HOUSE", "HSI", 0))
    controls.set_fast_market(floor.desk, True, 60)
    controls.set_spread_factor(floor.desk, "HKZ", scaled(2))

    floor.venue = recover(floor)
    floor.state, floor.desk = floor.venue.state, floor.venue.desk
    floor.desk.advance(floor.state.now_ns)
    assert floor.order("buy", 1, "5.00", id="ended") == "DUPLICATE_ORDER"
    assert floor.check("sell", 1, "5.00", account="ALPHA-MARGIN") == "INSUFFICIENT_FUNDS"
    assert floor.check("buy", 2, "5.00", account="BENCH-1") == "ORDER_SIZE"
    assert floor.check("buy", 1, "5.00", account="BETA-HOUSE") == "TRADING_STOPPED"
    assert floor.check("buy", 1, "12.00", "TKN400.00C7") == "MARKET_HALTED"
    assert floor.check("sell", 1, "4.00", "CHX50.00F7") == "SHORT_RESTRICTED"
    assert floor.check("buy", 1, "2.60", "HKZ50.00D7") == "MAX_FLUCTUATION"
    assert floor.check("buy", 1, "450", "HSI20000C7") == "POSITION_LIMIT"
    assert floor.quote("4.00", "4.08", "CHX50.00F7") == "QUOTE_SPREAD"
    assert floor.quote("4.50", "5.20", SERIES) == "accepted"


def test_a_replay_applies_outcomes_and_judges_nothing_again():
    floor = Floor()
    floor.order("buy", 3, "5.00")
    floor.events()
    strict = Venue(custom_rules={"never": lambda order: "no"})
    for record in floor.journal:
        strict.replay(record)
    assert [order.leaves for order in strict.state.orders.values()] == [3]


def test_a_what_if_leaves_no_trace():
    floor = Floor()
    before = list(floor.venue.snapshot())
    assert floor.check("sell", 5, "5.00", account="ALPHA-MARGIN") == "accepted"
    assert floor.check("sell", 50, "5.00", account="ALPHA-MARGIN") == "INSUFFICIENT_FUNDS"
    assert (floor.events(), list(floor.venue.snapshot())) == ([], before)


def test_an_event_from_a_later_version_is_an_error():
    with pytest.raises(JournalError, match="written by a later one"):
        Venue().replay(b'[["NotInventedYet", 1]]')

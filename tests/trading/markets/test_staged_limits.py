from decimal import Decimal

import pytest

from strikegate.market.numbers import parse
from strikegate.trading import controls
from strikegate.trading.markets.feed import NO_SIDE, Update
from strikegate.trading.markets.reports import limit_rows
from tests.support.venue import table
from tests.trading.markets.helpers import classes_with_limits, floor_with, rebuilt, restart, wait

# The March future settled at 0.140, and the limits are 0.004 and 0.008 either way.


@pytest.fixture
def floor(tmp_path):
    return floor_with(tmp_path, classes=classes_with_limits())


def future(floor, code="RMBH7", **figures):
    update = Update(code, **{name: value and parse(value) for name, value in figures.items()})
    floor.venue.markets.feed.take([update], False)
    wait(floor, 0)


def verdict(floor):
    return floor.order("buy", 1, "0.00060", "RMBH7 C1400")


def stage(floor):
    (row,) = limit_rows(floor.venue.markets.limits)
    return row.level, row.phase


@pytest.mark.parametrize("side", [{"bid": "0.144"}, {"ask": "0.136"}])
def test_two_minutes_at_the_limit_halt_the_options_for_two(floor, side):
    future(floor, **side)
    wait(floor, 119.999)
    assert (stage(floor), verdict(floor)) == ((1, "monitoring"), "accepted")
    wait(floor, 0.001)
    assert (stage(floor), verdict(floor)) == ((1, "halted"), "MARKET_HALTED")
    wait(floor, 119.999)
    assert verdict(floor) == "MARKET_HALTED"
    wait(floor, 0.001)
    assert (stage(floor), verdict(floor)) == ((2, "normal"), "accepted")
    (row,) = limit_rows(floor.venue.markets.limits)
    assert (row.future, row.lower, row.upper) == ("RMBH7", Decimal("0.132"), Decimal("0.148"))


@pytest.mark.parametrize(
    "figures", [{"bid": "0.14399"}, {"ask": "0.144"}, {"price": "0.144"}, {"bid": "0.136"}]
)
def test_only_a_bid_at_the_top_or_an_offer_at_the_bottom_counts(floor, figures):
    future(floor, **figures)
    future(floor, "RMBJ7", bid="0.2")
    assert stage(floor) == (1, "normal")


@pytest.mark.parametrize("later", [{"bid": "0.143"}, {"bid": NO_SIDE}, {"ask": "0.136"}])
def test_leaving_the_limit_widens_it_without_a_halt(floor, later):
    future(floor, bid="0.144")
    wait(floor, 60)
    future(floor, **later)
    wait(floor, 60)
    assert (stage(floor), verdict(floor)) == ((2, "normal"), "accepted")


def test_after_the_last_level_there_is_none_until_the_next_trading_day(floor):
    future(floor, bid="0.150")
    for _ in range(4):
        wait(floor, 120)
    assert (stage(floor), verdict(floor)) == ((None, "normal"), "accepted")
    floor.at("2027-03-01T17:00:00-06:00")
    assert stage(floor) == (1, "normal")  # yesterday's bid does not count
    future(floor, close="0.150", bid="0.154")
    assert stage(floor) == (1, "monitoring")


def test_the_close_ends_a_halt_and_leaves_an_operators(floor):
    floor.at("2027-03-01T15:57:00-06:00")
    future(floor, bid="0.144")
    wait(floor, 120)
    controls.set_halt(floor.desk, "RMB", True)
    assert len(floor.state.classes["RMB"].halts) == 2
    wait(floor, 60)
    assert floor.state.classes["RMB"].halts == ["by the operator"]


def test_the_lead_moves_on_when_the_nearest_future_stops(floor):
    floor.at("2027-03-15T08:59:59+08:00")
    assert limit_rows(floor.venue.markets.limits)[0].future == "RMBH7"
    wait(floor, 1)
    future(floor, "RMBJ7", bid="0.14420")
    assert stage(floor) == (1, "monitoring")


def test_without_a_settlement_price_the_class_waits_for_one(tmp_path):
    underlyings = table("underlyings").replace("RMBH7,0.14000,,\n", "")
    floor = floor_with(tmp_path, classes=classes_with_limits(), underlyings=underlyings)
    assert verdict(floor) == "MARKET_HALTED"
    assert "no settlement price" in floor.refusal
    future(floor, close="0.14", price="0.14")
    assert verdict(floor) == "accepted"


@pytest.mark.parametrize("way", [0, 1], ids=["journal", "snapshot"])
def test_each_stage_survives_a_restart(floor, way):
    future(floor, bid="0.144")
    for expected in ("accepted", "MARKET_HALTED", "MARKET_HALTED", "accepted"):
        restart(floor, rebuilt(floor)[way])
        wait(floor, 60)
        assert verdict(floor) == expected
    assert stage(floor) == (2, "normal")

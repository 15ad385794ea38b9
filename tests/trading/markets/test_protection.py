import pytest
from msgspec.structs import replace

from strikegate.errors import InputError
from strikegate.trading.controls import load_reference
from strikegate.trading.markets.controls import reset_quote_protection
from strikegate.trading.markets.protection import trips_of
from tests.trading.markets.helpers import appointment, floor_with, rebuilt, restart, wait

OTHER, ELSEWHERE = "HKZ55.00F7", "CHX50.00F7"


@pytest.fixture
def floor(tmp_path):
    floor = floor_with(tmp_path, appointment(protection_quantity=20, protection_seconds=5))
    assert floor.quote("4.95", "5.05") == "accepted"
    assert floor.quote("2.95", "3.05", OTHER) == "accepted"
    assert floor.quote("3.95", "4.05", ELSEWHERE) == "accepted"
    return floor


def quoted(floor):
    return {side.position.series.symbol for side in floor.state.origin("M").quotes.values()}


def test_reaching_the_limit_pulls_the_class_before_the_next_order(floor):
    floor.order("buy", 12, "5.05")
    floor.order("sell", 7, "2.95", OTHER)
    assert len(quoted(floor)) == 3
    floor.order("buy", 1, "3.05", OTHER)
    assert quoted(floor) == {ELSEWHERE}
    assert floor.quote("4.95", "5.05") == "QUOTE_PROTECTION"
    detail = "20 contracts filled in HKZ within 5 s; the limit is 20"
    assert floor.refusal == f"QUOTE_PROTECTION: {detail}"
    assert [(t.participant, t.class_code) for t in trips_of(floor.state)] == [("MAKER", "HKZ")]
    assert floor.quote("3.95", "4.05", ELSEWHERE) == "accepted"
    assert floor.order("buy", 1, "4.00", account="MAKER-1") == "accepted"


@pytest.mark.parametrize(("seconds", "trips"), [(4.999, True), (5, False)])
def test_the_window_slides(floor, seconds, trips):
    floor.order("buy", 19, "5.05")
    wait(floor, seconds)
    floor.order("buy", 1, "5.05")
    assert (quoted(floor) == {ELSEWHERE}) is trips


def test_a_makers_own_orders_do_not_count(floor):
    floor.order("sell", 25, "5.00", account="MAKER-1")
    floor.order("buy", 25, "5.00")
    assert trips_of(floor.state) == []


def test_an_operator_resets_it_and_the_count_starts_again(floor):
    floor.order("buy", 20, "5.05")
    markets = floor.venue.markets
    assert reset_quote_protection(markets, "MAKER", "CHX") == []
    assert reset_quote_protection(markets, "MAKER") == ["HKZ"]
    assert floor.quote("4.95", "5.05") == "accepted"
    floor.order("buy", 19, "5.05")
    assert trips_of(floor.state) == []
    with pytest.raises(InputError, match="did you mean 'MAKER'"):
        reset_quote_protection(markets, "MAKR")


@pytest.mark.parametrize("way", [0, 1], ids=["journal", "snapshot"])
def test_the_count_and_the_trip_survive_a_restart(floor, way):
    floor.order("buy", 19, "5.05")
    restart(floor, rebuilt(floor)[way])
    floor.order("buy", 1, "5.05")
    assert quoted(floor) == {ELSEWHERE}
    restart(floor, rebuilt(floor)[way])
    assert floor.quote("4.95", "5.05") == "QUOTE_PROTECTION"


def test_a_trip_survives_a_reload_of_the_tables(floor):
    floor.order("buy", 20, "5.05")
    reference = floor.state.reference
    assert load_reference(
        floor.desk,
        replace(reference, accounts=reference.accounts[:-1][::-1] + reference.accounts[-1:]),
    )
    assert floor.quote("4.95", "5.05") == "QUOTE_PROTECTION"

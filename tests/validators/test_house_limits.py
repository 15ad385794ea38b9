import pytest

from strikegate.market.events import Refused
from tests.support.floor import Floor
from tests.support.messages import SERIES
from tests.support.venue import copy_venue, table

either_party = pytest.mark.parametrize("party", ["ALPHA-HOUSE", "ALPHA"])


def limited(party, **limits):
    floor = Floor()
    floor.limit(party, **limits)
    return floor


@either_party
def test_order_size(party):
    floor = limited(party, max_order_quantity=100)
    assert floor.check("buy", 100, "5.00") == "accepted"
    assert floor.check("sell", 101, "5.00") == "ORDER_SIZE"
    assert floor.refusal.startswith("ORDER_SIZE: quantity 101 is above 100, the cap of ")
    assert floor.refusal.endswith(party)
    assert floor.check("buy", 101, "5.00", account="BETA-HOUSE") == "accepted"


@either_party
def test_order_value_is_price_times_size_times_quantity(party):
    floor = limited(party, max_order_value=200_000)
    for side in ("buy", "sell"):
        assert floor.check(side, 40, "5.00") == "accepted"
        assert floor.check(side, 40, "5.01") == "ORDER_VALUE"
    assert floor.check("buy", 10, "400", "HSI20000C7") == "accepted"
    assert floor.check("buy", 10, "401", "HSI20000C7") == "ORDER_VALUE"


def test_the_tighter_of_account_and_participant_binds():
    floor = limited("ALPHA", max_order_quantity=50)
    assert floor.check("buy", 51, "0.30", "HKZ55.00C7", "ALPHA-SMALL") == "ORDER_SIZE"
    floor.limit("ALPHA", max_order_quantity=500)
    assert floor.check("buy", 101, "0.30", "HKZ55.00C7", "ALPHA-SMALL") == "ORDER_SIZE"


def test_each_side_of_a_quote_meets_the_limits_alone():
    floor = limited("MAKER", max_order_quantity=40, max_order_value=200_000, max_open_orders=0)
    assert floor.quote("4.95", "5.00", size=40) == "accepted"
    assert floor.quote("4.95", "5.01", size=40) == "ORDER_VALUE"
    assert floor.quote("4.95", "5.00", size=41) == "ORDER_SIZE"


@either_party
@pytest.mark.parametrize(
    ("collar", "lowest", "highest"),
    [
        ({"price_collar_percent": 5}, 475, 525),
        ({"price_collar_ticks": 10}, 490, 510),
        ({"price_collar_percent": 1, "price_collar_ticks": 10}, 490, 510),
        ({"price_collar_ticks": 0}, 500, 500),
    ],
)
def test_the_collar_stops_a_dear_buy_and_a_cheap_sale(party, collar, lowest, highest):
    floor = limited(party, **collar)
    for side, cents, verdict in [
        ("buy", highest, "accepted"),
        ("buy", highest + 1, "PRICE_COLLAR"),
        ("sell", lowest, "accepted"),
        ("sell", lowest - 1, "PRICE_COLLAR"),
        ("buy", 200, "accepted"),
        ("sell", 800, "accepted"),
    ]:
        assert floor.check(side, 1, cents / 100) == verdict


def test_the_collar_follows_trades_and_needs_a_price(tmp_path):
    floor = Floor(copy_venue(tmp_path, series=table("series") + "CHX55.00F7\n"))
    floor.limit("ALPHA", price_collar_percent=5)
    assert floor.check("buy", 1, "1.00", "CHX55.00F7") == "MISSING_PRICE"
    floor.order("sell", 1, "6.00", account="BETA-HOUSE")
    floor.order("buy", 1, "6.00", account="MAKER-1")
    assert floor.check("buy", 1, "6.30") == "accepted"
    assert floor.check("sell", 1, "5.00") == "PRICE_COLLAR"


def test_open_orders_count_over_a_participants_accounts():
    floor = limited("ALPHA", max_open_orders=2)
    floor.order("buy", 1, "4.00", id="a")
    floor.order("buy", 1, "4.00", account="ALPHA-SMALL")
    assert floor.order("buy", 1, "4.00") == "OPEN_ORDERS"
    assert floor.amend("a", 1, "4.01") == "accepted"
    floor.order("sell", 1, "4.01", account="BETA-HOUSE")
    assert floor.order("buy", 1, "4.00") == "accepted"


@either_party
def test_the_rate_is_over_a_sliding_second_and_spares_cuts_and_cancels(party):
    floor = limited(party, max_messages_per_second=2)
    assert floor.order("buy", 9, "4.00", id="a") == "accepted"
    floor.at("2027-03-01T10:00:00.6+08:00")
    assert floor.amend("a", 9, "4.01", id="b") == "accepted"
    floor.at("2027-03-01T10:00:00.999999+08:00")
    assert floor.order("buy", 1, "4.00", id="again") == "RATE_LIMIT"
    assert floor.amend("b", 9, "4.02") == "RATE_LIMIT"
    assert floor.amend("b", 8, "4.01", id="c") == floor.cancel("c") == "accepted"
    floor.at("2027-03-01T10:00:01+08:00")
    assert floor.check("buy", 1, "4.00") == "accepted"
    assert floor.order("buy", 1, "4.00", id="again") == "accepted"
    assert floor.order("buy", 1, "4.00") == "RATE_LIMIT"


@either_party
def test_a_stale_underlying_price_refuses_until_it_is_refreshed(party):
    floor = limited(party, max_price_age_seconds=30)
    floor.at("2027-03-01T10:00:30+08:00")
    assert floor.check("buy", 1, "5.00") == "accepted"
    floor.at("2027-03-01T10:00:30.001+08:00")
    floor.price("HKZ", volatility="0.3")
    assert floor.check("buy", 1, "5.00") == "MISSING_PRICE"
    floor.price("HKZ", price="48.00")
    assert floor.check("buy", 1, "5.00") == "accepted"


@either_party
def test_close_only_counts_the_orders_that_are_working(party):
    floor = limited(party, close_only=True)
    floor.give("ALPHA-HOUSE", SERIES, 10)
    floor.give("ALPHA-HOUSE", "CHX50.00F7", -10)
    assert floor.check("buy", 1, "5.00") == "CLOSE_ONLY"
    assert floor.order("sell", 10, "5.00") == "accepted"
    assert floor.check("sell", 1, "5.00") == "CLOSE_ONLY"
    assert floor.check("buy", 10, "4.00", "CHX50.00F7") == "accepted"
    assert floor.check("buy", 11, "4.00", "CHX50.00F7") == "CLOSE_ONLY"


def test_a_limit_on_trial_records_what_it_would_refuse_and_weakens_nothing_else():
    floor = limited("ALPHA-HOUSE", max_order_quantity=10, shadow=True)
    floor.limit("ALPHA", max_order_quantity=20)
    assert floor.order("buy", 11, "5.00", id="a") == "accepted"
    assert floor.order("buy", 21, "5.00", id="b") == "ORDER_SIZE"
    refusals = [(e.request_id, e.reason, e.shadow) for e in floor.events() if type(e) is Refused]
    assert refusals == [("a", "ORDER_SIZE", True), ("b", "ORDER_SIZE", False)]
    assert floor.book() == [("a", 11)]

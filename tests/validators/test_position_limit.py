from statistics import NormalDist

import pytest

from strikegate.market.reference import PositionLimit
from strikegate.trading.controls import set_position_limit
from tests.support.floor import Floor
from tests.support.venue import copy_venue, table

CALL, PUT = "HKZ50.00D7", "HKZ45.00R7"
PRICES = {CALL: "2.60", PUT: "2.40", "CUS7.10C7": "0.08", "CUS7.10O7": "0.08"}


def limited(limit, group="HKZ", holder="ALPHA-HOUSE"):
    floor = Floor()
    set_position_limit(floor.desk, PositionLimit("holder", holder, group, limit))
    return floor


def assert_room(floor, side, symbol, room, account="ALPHA-HOUSE"):
    price = PRICES.get(symbol) or ("0.00065" if " " in symbol else "5")
    if room:
        assert floor.check(side, room, price, symbol, account) == "accepted", floor.refusal
    assert floor.check(side, room + 1, price, symbol, account) == "POSITION_LIMIT"


def test_a_holders_accounts_count_together_in_each_direction():
    floor = Floor()
    for account in ("ALPHA-BIG1", "ALPHA-BIG2"):
        assert_room(floor, "buy", CALL, 5000, account)
        assert_room(floor, "sell", PUT, 5000, account)
        assert_room(floor, "sell", CALL, 3000, account)
    assert floor.refusal == (
        "POSITION_LIMIT: short calls + long puts would be 50001, above 50000 (holder BIG in HKZ)"
    )
    assert_room(floor, "buy", "CHX50.00F7", 50_000, "ALPHA-BIG1")
    assert_room(floor, "buy", CALL, 50_000)


def test_a_series_nets_within_an_account_and_not_across_accounts():
    floor = Floor()
    assert_room(floor, "sell", "HKZ50.00F7", 35_000 + 3000, "ALPHA-BIG1")
    assert_room(floor, "sell", "HKZ50.00F7", 3000, "ALPHA-BIG2")
    assert_room(floor, "buy", PUT, 10_000 + 3000, "ALPHA-BIG2")
    assert_room(floor, "buy", PUT, 3000, "ALPHA-BIG1")


def test_opposite_working_orders_do_not_net_whichever_session_sent_them():
    floor = limited(100)
    assert floor.order("buy", 60, "2.50", CALL) == "accepted"
    assert floor.order("sell", 60, "2.70", CALL) == "accepted"
    assert floor.order("buy", 60, "2.50", CALL, session="other") == "POSITION_LIMIT"
    assert_room(floor, "buy", CALL, 40)
    assert_room(floor, "buy", PUT, 40)


def test_a_working_close_makes_no_room_until_it_trades():
    floor = limited(100)
    floor.give("ALPHA-HOUSE", CALL, 100)
    floor.order("sell", 30, "2.60", CALL)
    assert_room(floor, "sell", PUT, 0)
    floor.order("buy", 10, "2.60", CALL, "BETA-HOUSE")
    assert_room(floor, "sell", PUT, 10)


def test_a_holder_who_is_over_may_do_all_that_does_not_raise_that_direction():
    floor = Floor()
    floor.order("buy", 50, "2.50", CALL, id="a")
    floor.give("ALPHA-HOUSE", PUT, -200)
    set_position_limit(floor.desk, PositionLimit("holder", "ALPHA-HOUSE", "HKZ", 100))
    assert_room(floor, "buy", CALL, 0)
    assert_room(floor, "buy", PUT, 200 + 100)
    assert_room(floor, "sell", CALL, 100)
    assert floor.amend("a", 50, "2.51", id="b") == "accepted"
    assert floor.amend("b", 51, "2.51") == "POSITION_LIMIT"
    floor.give("ALPHA-HOUSE", CALL, -300)
    assert floor.check("buy", 250, "2.50", CALL) == "accepted"


def test_each_side_of_a_quote_counts_and_the_quote_that_it_replaces_does_not():
    floor = limited(100, holder="MAKER-1")
    assert floor.quote("4.95", "5.05", size=60) == "accepted"
    assert floor.quote("4.95", "5.05", size=100) == "accepted"
    assert floor.quote("4.95", "5.05", size=101) == "POSITION_LIMIT"
    assert_room(floor, "buy", CALL, 0, "MAKER-1")
    assert_room(floor, "sell", CALL, 0, "MAKER-1")


@pytest.mark.parametrize(
    ("side", "symbol", "room"),
    [
        ("buy", "HSI20000C7", 200),
        ("sell", "HSI20000O7", 200),
        ("buy", "PHS20000C7", 200),
        ("buy", "MHI20000C7", 1000),
        ("buy", "HSI24000C7", 10_000),
        ("sell", "HSI20000C7", 59_800),
        ("buy", "HSI20000O7", 59_800),
    ],
)
def test_delta_nets_over_the_group_with_futures_and_weights(side, symbol, room):
    """The holder has 20,000 calls at 0.5 and 4,900 futures, against a limit of 15,000."""
    assert_room(Floor(), side, symbol, room, "ALPHA-BIG2")


def test_currency_and_cme_limits_go_by_delta():
    floor = Floor()
    assert_room(floor, "buy", "CUS7.10O7", 60_000)
    floor.give("ALPHA-HOUSE", "RMBJ7", -1000, "future")
    assert_room(floor, "sell", "RMBH7 C1400", 10_000)
    assert floor.refusal.startswith("POSITION_LIMIT: short delta would be 6000.5, above 6000")
    assert_room(floor, "buy", "RB3H7 C1400", 14_000)


def test_working_orders_add_delta_and_never_take_it_away():
    floor = limited(100, "HSI")
    floor.order("buy", 120, "400", "HSI20000C7")
    floor.order("buy", 150, "400", "HSI20000O7")
    assert_room(floor, "buy", "PHS20000C7", 80)
    assert_room(floor, "sell", "PHS20000C7", 50)


def test_a_new_delta_counts_for_what_is_held_already():
    floor = Floor()
    floor.price("HSI20000C7", delta="0.504")
    assert_room(floor, "buy", "PHS20000C7", 40, "ALPHA-BIG1")


@pytest.mark.parametrize(("symbol", "shift"), [("HSI21000F7", 0), ("HSI21000R7", 1)])
def test_black_76_gives_a_delta_that_follows_the_underlying(tmp_path, symbol, shift):
    floor = Floor(copy_venue(tmp_path, series=table("series") + f"{symbol},500\n"))
    assert floor.check("buy", 1, "500", symbol) == "MISSING_PRICE"
    floor.price(symbol, volatility="0.25")
    deviation = 0.25 * (120.25 / 365) ** 0.5  # to 16:00 on 29 June
    for index, log_moneyness in [(20_000, -0.048790164), (21_000, 0)]:
        floor.price("HSI", price=index)
        delta = NormalDist().cdf(log_moneyness / deviation + deviation / 2) - shift
        assert_room(floor, "buy", symbol, int(15_000 / abs(delta)))


def test_a_holding_with_no_delta_blocks_its_group_only(tmp_path):
    floor = Floor(copy_venue(tmp_path, series=table("series") + "HSI21000F7,500\n"))
    floor.give("ALPHA-HOUSE", "HSI21000F7", 1)
    assert floor.check("buy", 1, "450", "MHI20000C7") == "MISSING_PRICE"
    assert "HSI21000F7 has no delta" in floor.refusal
    assert floor.check("buy", 1, "0.08", "CUS7.10C7") == "accepted"
    floor.price("HSI21000F7", delta="0.4")
    assert floor.check("buy", 1, "450", "MHI20000C7") == "accepted"


def test_an_adjusted_class_counts_with_its_standard_class(tmp_path):
    classes = table("classes").replace("reporting_level", "reporting_level,standard_class")
    classes += "HKY,hkex-stock,HKZ,HKD,1100" + "," * 14 + "HKZ\n"
    floor = Floor(copy_venue(tmp_path, classes=classes, series=table("series") + "HKY45.00F7,5\n"))
    assert_room(floor, "buy", "HKY45.00F7", 5000, "ALPHA-BIG1")


def test_a_holders_override_beats_its_participants_which_beats_the_class(tmp_path):
    overrides = "scope,name,limit_group,limit\nparticipant,ALPHA,HKZ,70000\n"
    floor = Floor(copy_venue(tmp_path, position_limits=overrides))
    assert_room(floor, "buy", CALL, 70_000)
    assert_room(floor, "buy", CALL, 50_000, "BETA-HOUSE")
    own = PositionLimit("holder", "ALPHA-HOUSE", "HKZ", 0)
    lifted = PositionLimit("participant", "ALPHA", "HKZ", None)
    set_position_limit(floor.desk, own)
    set_position_limit(floor.desk, lifted)
    assert_room(floor, "buy", CALL, 0)
    set_position_limit(floor.desk, own, withdrawn=True)
    assert floor.check("buy", 999_999_999, "2.60", CALL) == "accepted"
    set_position_limit(floor.desk, lifted, withdrawn=True)
    assert_room(floor, "buy", CALL, 70_000)

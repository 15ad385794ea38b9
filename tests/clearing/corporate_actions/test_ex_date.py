from datetime import date
from decimal import Decimal

import pytest

from strikegate.clearing import controls, trade_bust
from strikegate.clearing.corporate_actions.parsing import read_capital_event
from strikegate.errors import InputError
from strikegate.model.reference import Prices
from strikegate.prices.controls import set_prices
from strikegate.state.back_end import BackEnd
from strikegate.trading.controls import bar_shorts, set_halt
from tests.clearing.end_of_day.test_end_of_day import feed, tell
from tests.clearing.house import House, amounts, deployment
from tests.support.core import scaled

PUT, ADJUSTED_PUT, CALL = "HKZ45.00R7", "HKY40.91R7", "HKZ55.00F7"


def schedule(fixture, day=2, classes=None, **words):
    event = read_capital_event(words or {"bonus": "1:10"})
    found = controls.schedule_adjustment(
        fixture.house, classes or {"HKZ": "HKY"}, date(2027, 3, day), event
    )
    fixture.finish()
    return found


def test_positions_move_orders_go_and_the_standard_class_is_listed_anew(tmp_path):
    fixture = House(deployment(tmp_path, f"A,{PUT},10 B,{PUT},-10"))
    fixture.order("buy", 1, "2.00", PUT, "C", time_in_force="gtc")
    assert schedule(fixture)[0] == scaled("0.9091")
    fixture.go("03-01 16:20")
    assert fixture.held("A") == {PUT: 10}
    feed(fixture, PUT, price="2.40")
    fixture.go("03-02 09:30")
    for restart in (lambda: None), fixture.restart, lambda: fixture.restart(from_snapshot=True):
        restart()
        state = fixture.state
        assert (fixture.held("A"), fixture.held("B")) == ({ADJUSTED_PUT: 10}, {ADJUSTED_PUT: -10})
        assert not state.orders
        adjusted = state.series[ADJUSTED_PUT]
        assert (adjusted.contract_size, adjusted.close) == (scaled("1099.9756"), scaled("2.18"))
        assert state.underlyings["HKZ"].price == scaled("43.6368")
        assert state.series["HKZ44.00F7"].contract_size == scaled(1000)
        assert CALL not in state.series
    fixture.finish()
    # The adjusted class counts with its standard class.
    assert fixture.order("sell", 49_991, "2.18", ADJUSTED_PUT, "B") == "POSITION_LIMIT"
    close = Decimal(fixture.state.series["HKZ44.00F7"].close) / 10**9
    assert fixture.order("buy", 49_991, close, "HKZ44.00F7", "B") == "POSITION_LIMIT"
    assert fixture.order("buy", 49_990, close, "HKZ44.00F7", "B") == "accepted"


def test_a_covered_call_stays_covered_and_a_fraction_is_paid_in_cash(tmp_path):
    fixture = House(deployment(tmp_path, f"A,{PUT},2 B,{PUT},-2 C,{CALL},-1 C,HKZ,1000"))
    schedule(fixture)
    fixture.go("03-02 10:00")
    assert (fixture.held("C")["HKZ"], fixture.margin("C")) == (1100, 0)
    tell(fixture, "A", ADJUSTED_PUT, 2)
    fixture.price("HKZ", 40)
    fixture.go("03-04 17:00")
    cash = 2 * (1099 * Decimal("40.91") + Decimal("0.9756") * Decimal("0.91"))
    assert fixture.held("A") == {"HKZ": -2198, "HKD": cash - 2 * 2}


def test_shares_that_are_on_their_way_are_split_too(tmp_path):
    fixture = House(deployment(tmp_path, f"A,{CALL},1 B,{CALL},-1"))
    tell(fixture, "A", CALL, 1)
    fixture.go("03-01 19:00")
    margin = fixture.margin("A")
    schedule(fixture, split="1:2")
    assert fixture.margin("A") == margin
    fixture.go("03-03 17:00")
    assert fixture.held("A") == amounts(HKZ=2000, HKD=-55_002)


def test_rights_go_by_the_last_close_and_lapse_when_they_are_worthless(tmp_path):
    fixture = House(deployment(tmp_path, f"A,{PUT},1"))
    assert schedule(fixture, rights="1:4@40")[0] == scaled("0.9667")
    set_prices(fixture.manager, [Prices("HKZ", scaled(39))])
    fixture.go("03-02 10:00")
    assert fixture.held("A") == {PUT: 1}
    assert fixture.rows("adjustments") == []


def test_it_is_made_as_the_ex_date_opens_even_if_nobody_ended_the_day_before(tmp_path):
    fixture = House(deployment(tmp_path), scheduled=False)
    trade_id = fixture.trade("A", "B", PUT, 1, "2.40")
    schedule(fixture)
    fixture.go("03-02 09:29")
    assert PUT in fixture.held("A")
    fixture.go("03-02 09:30")
    assert ADJUSTED_PUT in fixture.held("A")
    with pytest.raises(InputError, match="has been adjusted"):
        trade_bust.bust_trade(fixture.house, trade_id)


def test_a_second_adjustment_must_name_the_adjusted_class_too(tmp_path):
    fixture = House(deployment(tmp_path, f"A,{PUT},1"))
    schedule(fixture)
    fixture.go("03-02 10:00")
    with pytest.raises(InputError, match="HKY is also on HKZ"):
        schedule(fixture, 3, {"HKZ": "HKX"}, split="1:2")
    schedule(fixture, 3, {"HKZ": "HKX", "HKY": "HKW"}, split="1:2")
    fixture.go("03-03 10:00")
    assert fixture.held("A") == {"HKW20.46R7": 1}


class SlowToCancel(BackEnd):
    def cancel(self, order, cl_ord_id, cause):
        order.pending = "cancel"


def test_it_waits_halted_until_a_venue_outside_has_cancelled_the_orders(tmp_path):
    fixture = House(deployment(tmp_path, f"A,{PUT},1"), back_end=SlowToCancel)
    fixture.order("buy", 1, "2.00", PUT, "C", time_in_force="gtc")
    schedule(fixture)
    fixture.go("03-02 10:00")
    assert fixture.order("buy", 1, "2.00", PUT, "C") == "MARKET_HALTED"
    assert fixture.house.waiting() == [
        "the adjustment of HKZ waits for the venue to cancel its orders"
    ]
    fixture.manager.recorder.end(fixture.state.orders[1], "cancelled", "", "")
    fixture.go("03-02 10:01")
    assert fixture.order("sell", 1, "2.00", ADJUSTED_PUT, "A") == "accepted"
    assert fixture.house.waiting() == []


@pytest.mark.parametrize(
    ("day", "classes", "fault"),
    [
        (1, None, "already begun"),
        (6, None, "not a business day"),
        (2, {"HKZ": "CHX"}, "in use"),
        (2, {"HKZ": "hk"}, "three capitals"),
        (2, {"HSI": "HSA"}, "has no adjustments"),
        (2, {"HKZ": "HKY", "CHX": "CHY"}, "not a class on HKZ"),
    ],
)
def test_a_wrong_adjustment_is_refused(tmp_path, day, classes, fault):
    with pytest.raises(InputError, match=fault):
        schedule(House(deployment(tmp_path)), day, classes)


def test_it_waits_for_the_eves_expiry_so_that_the_shares_come_with_their_entitlement(tmp_path):
    config = deployment(tmp_path, "A,HKZ50.00C7,1 B,HKZ50.00C7,-1 B,HKZ,1000")
    fixture = House(config, "2027-03-30T10:00:00+08:00")
    schedule(fixture, 31, split="1:2")
    fixture.go("03-30 19:00")
    assert "the adjustment of HKZ waits for the expiry of HKZ50.00C7" in fixture.house.waiting()
    fixture.price("HKZ", 60)
    fixture.go("04-01 17:00")
    assert fixture.held("A") == amounts(HKZ=2000, HKD=-50_002)
    assert fixture.held("B") == amounts(HKD=50_000)
    assert fixture.state.classes["HKZ"].halts == []


def test_a_halt_and_a_bar_on_shorts_follow_the_series_to_their_new_class(tmp_path):
    fixture = House(deployment(tmp_path))
    set_halt(fixture.manager, "HKZ", True)
    bar_shorts(fixture.manager, "class", "HKZ", True)
    schedule(fixture)
    fixture.go("03-02 10:00")
    assert fixture.order("sell", 1, "2.18", ADJUSTED_PUT, "A") == "MARKET_HALTED"
    set_halt(fixture.manager, "HKY", False)
    assert fixture.order("sell", 1, "2.18", ADJUSTED_PUT, "A") == "SHORT_RESTRICTED"


def test_it_waits_for_a_filled_order_that_a_pending_amendment_may_bring_back(tmp_path):
    fixture = House(deployment(tmp_path))
    fixture.order("sell", 1, "2.40", PUT, "A")
    order = fixture.state.orders[1]
    fixture.order("buy", 1, "2.40", PUT, "B")
    order.reserve(4, 0)  # as a routed order does for an amendment to 5
    schedule(fixture)
    fixture.go("03-02 10:00")
    assert fixture.held("A")[PUT] == -1
    order.reserve(0, 0)
    fixture.go("03-02 10:01")
    assert fixture.held("A")[ADJUSTED_PUT] == -1


def test_a_series_that_expires_on_the_ex_date_is_adjusted(tmp_path):
    fixture = House(deployment(tmp_path, "A,HKZ55.00C7,1"), "2027-03-25T10:00:00+08:00")
    schedule(fixture, 30)
    fixture.go("03-30 10:00")
    assert fixture.held("A") == {"HKY50.00C7": 1}


def test_part_of_a_bonus_share_is_dropped(tmp_path):
    fixture = House(deployment(tmp_path, "A,HKZ,19"))
    schedule(fixture)
    fixture.go("03-02 10:00")
    assert fixture.held("A") == {"HKZ": 20}


def test_the_standard_classs_record_earns_the_lower_tariff_in_the_adjusted_class(tmp_path):
    fixture = House(deployment(tmp_path))
    fixture.house.policy.record_met = lambda *what: what == ("MAKER", "HKZ", "2027-03")
    schedule(fixture)
    fixture.go("03-02 10:00")
    fixture.trade("A", "MAKER-1", ADJUSTED_PUT, 10, "2.18")
    fixture.go("04-01 10:00")
    (row,) = fixture.rows("fees", account="MAKER-1")
    assert (row["fee"], row["total"]) == (30, 15)


def test_the_two_percent_is_of_the_price_when_the_distribution_was_scheduled(tmp_path):
    fixture = House(deployment(tmp_path, f"A,{PUT},1"))
    schedule(fixture, cash="0.96")  # 2% of 48, but not of 60
    set_prices(fixture.manager, [Prices("HKZ", scaled(60))])
    fixture.go("03-02 10:00")
    assert fixture.held("A") == {"HKY44.28R7": 1}  # 45 x (60 - 0.96) / 60


def test_a_class_adjusted_twice_is_reported_with_its_standard_class(tmp_path):
    fixture = House(deployment(tmp_path, f"A,{PUT},1001"))
    schedule(fixture)
    fixture.go("03-02 10:00")
    schedule(fixture, 3, {"HKZ": "HKX", "HKY": "HKW"})
    fixture.go("03-03 10:00")
    assert fixture.held("A") == {"HKW37.19R7": 1001}  # 40.91 x 0.9091
    assert [row["scope"] for row in fixture.rows("large-positions")] == ["HKZ 2027-06"]


@pytest.mark.parametrize(
    ("event", "price"),
    [({"split": "1:2"}, "28"), ({"rights": "1:2@30"}, "47.3312")],  # (2 + 30 / 56) / 3 is 0.8452
)
def test_it_goes_by_the_eves_settlement_price_and_not_an_older_last_price(tmp_path, event, price):
    fixture = House(deployment(tmp_path, f"A,{CALL},-3"))
    fixture.go("03-01 19:00")
    fixture.price("HKZ", 56)
    schedule(fixture, **event)
    assert fixture.state.marks.underlying_price("HKZ") == scaled(price)


def test_a_share_that_has_only_a_close_is_margined_at_the_adjusted_one(tmp_path):
    fixture = House(deployment(tmp_path, underlyings="underlying,close\nHKZ,48\n"))
    schedule(fixture, split="1:2")
    fixture.go("03-02 10:00")
    assert fixture.state.marks.underlying_price("HKZ") == scaled(24)

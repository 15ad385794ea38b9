from datetime import date
from decimal import Decimal

import pytest

from strikegate.codecs.capital_events import read_capital_event
from strikegate.errors import InputError
from strikegate.market.reference import Prices
from strikegate.state.back_end import BackEnd
from strikegate.trading import clearing_controls as controls
from strikegate.trading import error_trades
from strikegate.trading.controls import bar_shorts, set_halt, set_prices
from tests.clearing.house import House, amounts, deployment
from tests.clearing.test_end_of_day import tell
from tests.support.floor import scaled

PUT, ADJUSTED_PUT, CALL = "HKZ45.00R7", "HKY40.91R7", "HKZ55.00F7"


def schedule(floor, day=2, classes=None, **words):
    event = read_capital_event(words or {"bonus": "1:10"})
    found = controls.schedule_adjustment(
        floor.house, classes or {"HKZ": "HKY"}, date(2027, 3, day), event
    )
    floor.finish()
    return found


def test_positions_move_orders_go_and_the_standard_class_is_listed_anew(tmp_path):
    floor = House(deployment(tmp_path, f"A,{PUT},10 B,{PUT},-10"))
    floor.order("buy", 1, "2.00", PUT, "C", time_in_force="gtc")
    assert schedule(floor)[0] == scaled("0.9091")
    floor.go("03-01 16:20")
    assert floor.held("A") == {PUT: 10}
    floor.go("03-02 09:30")
    for restart in (lambda: None), floor.restart, lambda: floor.restart(from_snapshot=True):
        restart()
        state = floor.state
        assert (floor.held("A"), floor.held("B")) == ({ADJUSTED_PUT: 10}, {ADJUSTED_PUT: -10})
        assert not state.orders
        adjusted = state.series[ADJUSTED_PUT]
        assert (adjusted.contract_size, adjusted.close) == (scaled("1099.9756"), scaled("2.18"))
        assert state.underlyings["HKZ"].price == scaled("43.6368")
        assert state.series["HKZ44.00F7"].contract_size == scaled(1000)
        assert CALL not in state.series
    floor.finish()
    # The adjusted class counts with its standard class.
    assert floor.order("sell", 49_991, "2.18", ADJUSTED_PUT, "B") == "POSITION_LIMIT"
    close = Decimal(floor.state.series["HKZ44.00F7"].close) / 10**9
    assert floor.order("buy", 49_991, close, "HKZ44.00F7", "B") == "POSITION_LIMIT"
    assert floor.order("buy", 49_990, close, "HKZ44.00F7", "B") == "accepted"


def test_a_covered_call_stays_covered_and_a_fraction_is_paid_in_cash(tmp_path):
    floor = House(deployment(tmp_path, f"A,{PUT},2 B,{PUT},-2 C,{CALL},-1 C,HKZ,1000"))
    schedule(floor)
    floor.go("03-02 10:00")
    assert (floor.held("C")["HKZ"], floor.margin("C")) == (1100, 0)
    tell(floor, "A", ADJUSTED_PUT, 2)
    floor.price("HKZ", 40)
    floor.go("03-04 17:00")
    cash = 2 * (1099 * Decimal("40.91") + Decimal("0.9756") * Decimal("0.91"))
    assert floor.held("A") == {"HKZ": -2198, "HKD": cash}


def test_shares_that_are_on_their_way_are_split_too(tmp_path):
    floor = House(deployment(tmp_path, f"A,{CALL},1 B,{CALL},-1"))
    tell(floor, "A", CALL, 1)
    floor.go("03-01 17:00")
    margin = floor.margin("A")
    schedule(floor, split="1:2")
    assert floor.margin("A") == margin
    floor.go("03-03 17:00")
    assert floor.held("A") == amounts(HKZ=2000, HKD=-55_000)


def test_rights_go_by_the_last_close_and_lapse_when_they_are_worthless(tmp_path):
    floor = House(deployment(tmp_path, f"A,{PUT},1"))
    assert schedule(floor, rights="1:4@40")[0] == scaled("0.9667")
    set_prices(floor.desk, [Prices("HKZ", scaled(39))])
    floor.go("03-02 10:00")
    assert floor.held("A") == {PUT: 1}
    assert floor.rows("adjustments") == []


def test_it_is_made_as_the_ex_date_opens_even_if_nobody_ended_the_day_before(tmp_path):
    floor = House(deployment(tmp_path), scheduled=False)
    trade_id = floor.trade("A", "B", PUT, 1, "2.40")
    schedule(floor)
    floor.go("03-02 09:29")
    assert PUT in floor.held("A")
    floor.go("03-02 09:30")
    assert ADJUSTED_PUT in floor.held("A")
    with pytest.raises(InputError, match="has been adjusted"):
        error_trades.bust_trade(floor.house, trade_id)


def test_a_second_adjustment_must_name_the_adjusted_class_too(tmp_path):
    floor = House(deployment(tmp_path, f"A,{PUT},1"))
    schedule(floor)
    floor.go("03-02 10:00")
    with pytest.raises(InputError, match="HKY is also on HKZ"):
        schedule(floor, 3, {"HKZ": "HKX"}, split="1:2")
    schedule(floor, 3, {"HKZ": "HKX", "HKY": "HKW"}, split="1:2")
    floor.go("03-03 10:00")
    assert floor.held("A") == {"HKW20.46R7": 1}


class SlowToCancel(BackEnd):
    def cancel(self, order, cl_ord_id, cause):
        order.pending = "cancel"


def test_it_waits_halted_until_a_venue_outside_has_cancelled_the_orders(tmp_path):
    floor = House(deployment(tmp_path, f"A,{PUT},1"), back_end=SlowToCancel)
    floor.order("buy", 1, "2.00", PUT, "C", time_in_force="gtc")
    schedule(floor)
    floor.go("03-02 10:00")
    assert floor.order("buy", 1, "2.00", PUT, "C") == "MARKET_HALTED"
    assert floor.house.waiting() == [
        "the adjustment of HKZ waits for the venue to cancel its orders"
    ]
    floor.desk.recorder.end(floor.state.orders[1], "cancelled", "", "")
    floor.go("03-02 10:01")
    assert floor.order("sell", 1, "2.00", ADJUSTED_PUT, "A") == "accepted"
    assert floor.house.waiting() == []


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
    floor = House(config, "2027-03-30T10:00:00+08:00")
    schedule(floor, 31, split="1:2")
    floor.go("03-30 18:00")
    assert "the adjustment of HKZ waits for the expiry of HKZ50.00C7" in floor.house.waiting()
    floor.price("HKZ", 60)
    floor.go("04-01 17:00")
    assert floor.held("A") == amounts(HKZ=2000, HKD=-50_000)
    assert floor.held("B") == amounts(HKD=50_000)
    assert floor.state.classes["HKZ"].halts == []


def test_a_halt_and_a_bar_on_shorts_follow_the_series_to_their_new_class(tmp_path):
    floor = House(deployment(tmp_path))
    set_halt(floor.desk, "HKZ", True)
    bar_shorts(floor.desk, "class", "HKZ", True)
    schedule(floor)
    floor.go("03-02 10:00")
    assert floor.order("sell", 1, "2.18", ADJUSTED_PUT, "A") == "MARKET_HALTED"
    set_halt(floor.desk, "HKY", False)
    assert floor.order("sell", 1, "2.18", ADJUSTED_PUT, "A") == "SHORT_RESTRICTED"


def test_it_waits_for_a_filled_order_that_a_pending_amendment_may_bring_back(tmp_path):
    floor = House(deployment(tmp_path))
    floor.order("sell", 1, "2.40", PUT, "A")
    order = floor.state.orders[1]
    floor.order("buy", 1, "2.40", PUT, "B")
    order.reserve(4, 0)  # as its ticket does for an amendment to 5
    schedule(floor)
    floor.go("03-02 10:00")
    assert floor.held("A")[PUT] == -1
    order.reserve(0, 0)
    floor.go("03-02 10:01")
    assert floor.held("A")[ADJUSTED_PUT] == -1


def test_a_series_that_expires_on_the_ex_date_is_adjusted(tmp_path):
    floor = House(deployment(tmp_path, "A,HKZ55.00C7,1"), "2027-03-25T10:00:00+08:00")
    schedule(floor, 30)
    floor.go("03-30 10:00")
    assert floor.held("A") == {"HKY50.00C7": 1}


def test_part_of_a_bonus_share_is_dropped(tmp_path):
    floor = House(deployment(tmp_path, "A,HKZ,19"))
    schedule(floor)
    floor.go("03-02 10:00")
    assert floor.held("A") == {"HKZ": 20}


def test_the_standard_classs_record_earns_the_lower_tariff_in_the_adjusted_class(tmp_path):
    floor = House(deployment(tmp_path))
    floor.house.policy.record_met = lambda *what: what == ("MAKER", "HKZ", "2027-03")
    schedule(floor)
    floor.go("03-02 10:00")
    floor.trade("A", "MAKER-1", ADJUSTED_PUT, 10, "2.18")
    floor.go("04-01 10:00")
    (row,) = floor.rows("fees", account="MAKER-1")
    assert (row["fee"], row["total"]) == (30, 15)


def test_the_two_percent_is_of_the_price_when_the_distribution_was_scheduled(tmp_path):
    floor = House(deployment(tmp_path, f"A,{PUT},1"))
    schedule(floor, cash="0.96")  # 2% of 48, but not of 60
    set_prices(floor.desk, [Prices("HKZ", scaled(60))])
    floor.go("03-02 10:00")
    assert floor.held("A") == {"HKY44.28R7": 1}  # 45 x (60 - 0.96) / 60


def test_a_class_adjusted_twice_is_reported_with_its_standard_class(tmp_path):
    floor = House(deployment(tmp_path, f"A,{PUT},1001"))
    schedule(floor)
    floor.go("03-02 10:00")
    schedule(floor, 3, {"HKZ": "HKX", "HKY": "HKW"})
    floor.go("03-03 10:00")
    assert floor.held("A") == {"HKW37.19R7": 1001}  # 40.91 x 0.9091
    assert [row["scope"] for row in floor.rows("large-positions")] == ["HKZ 2027-06"]

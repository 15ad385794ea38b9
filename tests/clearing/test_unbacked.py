"""Orders that were to close a position, once clearing has taken the position away."""

import pytest

from strikegate.market.events import OrderEnded
from strikegate.trading import error_trades
from strikegate.trading.assets import correct_holding
from tests.clearing.house import House, deployment
from tests.clearing.test_end_of_day import tell
from tests.support.floor import scaled

CALL = "HKZ50.00F7"


def causes(floor):
    return [each.cause.split(":")[0] for each in floor.events() if isinstance(each, OrderEnded)]


@pytest.mark.parametrize(
    ("account", "cash", "exercised", "pulled"),
    [
        ("CASH", 100, 2, ["SHORT_RESTRICTED"]),
        ("CASH", 100, 1, []),
        # Receipt of 2,000 shares at 50 less 80% of 48, one uncovered call, and two fees.
        ("CLIENT", 23_200 + 12_600 + 6, 2, []),
        ("CLIENT", 23_200 + 12_600 + 5, 2, ["INSUFFICIENT_FUNDS"]),
        ("A", 100, 2, []),
    ],
)
def test_a_resting_sale_of_what_is_exercised(tmp_path, account, cash, exercised, pulled):
    floor = House(deployment(tmp_path, f"{account},HKD,{cash} {account},{CALL},3 B,{CALL},-3"))
    assert floor.order("sell", 2, "5.50", CALL, account, time_in_force="gtc") == "accepted"
    tell(floor, account, CALL, exercised)
    floor.go("03-02 10:00")
    assert causes(floor) == pulled


def test_a_close_only_writer_that_is_assigned_buys_nothing_back(tmp_path):
    floor = House(deployment(tmp_path, f"A,{CALL},1 B,{CALL},-1"))
    floor.limit("B", close_only=True)
    floor.order("buy", 1, "4.50", CALL, "B", time_in_force="gtc")
    tell(floor, "A", CALL, 1)
    floor.go("03-02 10:00")
    assert causes(floor) == ["CLOSE_ONLY"]


@pytest.mark.parametrize("is_bust", [True, False])
def test_a_cash_account_cannot_sell_a_purchase_that_was_undone(tmp_path, is_bust):
    floor = House(deployment(tmp_path, "CASH,HKD,20000"))
    trade_id = floor.trade("CASH", "A", CALL, 2, "5.00")
    assert floor.order("sell", 2, "5.50", CALL, "CASH") == "accepted"
    if is_bust:
        error_trades.bust_trade(floor.house, trade_id)
    else:
        correct_holding(floor.desk, "CASH", CALL, scaled(-1))
    assert causes(floor) == ["SHORT_RESTRICTED"]

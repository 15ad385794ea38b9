"""What a change to a party's limits must keep, and what it must not."""

import asyncio

import pytest
from msgspec.structs import replace

from strikegate.limits import controls
from strikegate.model.commands import IMMEDIATE_OR_CANCEL
from strikegate.monitoring.house_limits import scan_house_limits
from strikegate.monitoring.risk import rank_accounts
from tests.limits.desk import OUTLASTED, OWN, Desk
from tests.support.messages import SERIES


@pytest.mark.parametrize("how", OUTLASTED)
def test_a_class_can_be_enforced_while_its_party_is_in_shadow(tmp_path, how):
    desk = Desk(tmp_path)
    desk.set("ALPHA", max_order_quantity=100, shadow=True)
    desk.set("ALPHA", code="HKZ", max_order_quantity=10, shadow=False)
    desk.set("ALPHA", code="CHX", max_order_quantity=10)
    desk.carry_on(how)
    assert desk.order("buy", 11, "5.00", SERIES, "A") == "ORDER_SIZE"
    assert desk.order("buy", 11, "5.00", "CHX50.00F7", "A") == "accepted"


@pytest.mark.parametrize("how", OUTLASTED)
@pytest.mark.parametrize(("cell", "verdict"), [("no", "ORDER_SIZE"), ("", "accepted")])
def test_a_row_for_a_class_says_no_to_shadow_or_leaves_it_blank(tmp_path, how, cell, verdict):
    rows = f"scope,name,class,max_order_quantity,shadow\nparticipant,ALPHA,HKZ,10,{cell}\n"
    desk = Desk(tmp_path, class_limits=rows)
    desk.set("ALPHA", shadow=True)
    desk.carry_on(how)
    assert desk.order("buy", 11, "5.00", SERIES, "A") == verdict


def warned(desk):
    return [(use.used, use.threshold) for use in asyncio.run(scan_house_limits(desk.state)).fullest]


def test_no_other_change_to_the_party_wipes_out_a_warning(tmp_path):
    desk = Desk(tmp_path)
    desk.set("ALPHA", max_order_quantity=100)
    assert desk.order("buy", 95, "4.00", SERIES, "A") == "accepted"
    desk.set("ALPHA", OWN, max_open_orders=999)
    controls.reset_limits(desk.manager, desk.party("ALPHA"), OWN)
    desk.reload()
    assert warned(desk) == [(95, 100)]
    desk.set("ALPHA", max_order_quantity=96)
    assert warned(desk) == [(95, 96)]
    desk.set("ALPHA", max_order_quantity=1000)
    assert warned(desk) == []


def test_an_account_with_nothing_but_a_warning_has_a_row_of_risk(tmp_path):
    desk = Desk(tmp_path)
    desk.set("B", max_order_quantity=100)
    accounting = desk.core.clearing.accounting
    assert asyncio.run(rank_accounts(accounting, ["B"])) == []
    desk.order("buy", 95, "4.00", SERIES, "B", time_in_force=IMMEDIATE_OR_CANCEL)
    (risk,) = asyncio.run(rank_accounts(accounting, ["B"]))
    assert risk.house_limit_used("max_order_quantity") == 0.95


@pytest.mark.parametrize("how", OUTLASTED)
def test_a_window_that_comes_back_after_a_lapse_has_lost_no_fill(tmp_path, how):
    desk = Desk(tmp_path)

    def buy(quantity):
        desk.order("sell", quantity, "5.00", SERIES, "BETA-HOUSE", session="B")
        assert desk.order("buy", quantity, "5.00", SERIES, "A") == "accepted"
        desk.wait(0)
        return desk.party("A").is_blocked

    desk.set("A", max_traded_quantity=20, traded_window_seconds=600)
    assert not buy(15)
    desk.set("A", until="10:02", traded_window_seconds=1)
    desk.wait(2)
    assert not buy(6)  # Only these are in the short window.
    desk.carry_on(how)
    assert desk.check("buy", 1, "4.00", SERIES, "A") == "accepted"
    desk.wait(120)
    assert desk.check("buy", 1, "4.00", SERIES, "A") == "BLOCKED"
    assert "has traded 21 contracts in 600 s" in desk.refusal


@pytest.mark.parametrize("how", OUTLASTED)
@pytest.mark.parametrize("is_away_first", [False, True])
def test_a_moved_account_leaves_its_old_participants_limits_behind(tmp_path, how, is_away_first):
    desk = Desk(tmp_path)
    desk.set("A", max_order_quantity=5)
    for name in ("A", "B"):
        desk.set(name, OWN, max_order_quantity=3)
    accounts = desk.state.reference.accounts
    if is_away_first:
        desk.reload(accounts=tuple(each for each in accounts if each.name != "A"))
    moved = (replace(each, participant="BETA") if each.name == "A" else each for each in accounts)
    desk.reload(accounts=tuple(moved))
    desk.carry_on(how)
    asked = ("A", 4), ("A", 6), ("B", 4)
    verdicts = [desk.check("buy", size, "4.00", SERIES, name) for name, size in asked]
    assert verdicts == ["accepted", "ORDER_SIZE", "ORDER_SIZE"]


@pytest.mark.parametrize(("count", "expected"), [(7, []), (8, [(8, 10)])])
@pytest.mark.parametrize("setting", ["max_open_orders", "max_traded_quantity"])
def test_a_limit_set_close_to_what_stands_warns_with_no_further_request(
    tmp_path, setting, count, expected
):
    """No request was near the limit when it came, so the party has no peak."""
    desk = Desk(tmp_path)
    desk.set("A", **{setting: 1000}, traded_window_seconds=600)
    for _ in range(count):
        assert desk.order("buy", 1, "4.00", SERIES, "A") == "accepted"
    if setting == "max_traded_quantity":
        assert desk.order("sell", count, "4.00", SERIES, "BETA-HOUSE", session="B") == "accepted"
    desk.set("A", **{setting: 10})
    assert warned(desk) == expected

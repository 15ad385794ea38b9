"""An adjustment goes in slices, survives a crash in any, and misprices nothing meanwhile."""

from datetime import date

import pytest

from strikegate.clearing import controls, trade_bust, transfers
from strikegate.clearing.corporate_actions import ex_date
from strikegate.clearing.corporate_actions.parsing import read_capital_event
from strikegate.clearing.events import Adjusted
from strikegate.core import Core
from strikegate.errors import InputError
from strikegate.model.reasons import MissingPriceError
from strikegate.state.long_work import SlicedJob
from tests.clearing.end_of_day.test_end_of_day import tell
from tests.clearing.house import House, deployment
from tests.support.core import scaled

NAMES = [f"H{number}" for number in range(6)]
PUT, CALL, OTHER = "HKZ45.00R7", "HKZ55.00F7", "CHX50.00F7"
NEW_PUT, NEW_CALL = "HKY22.50R7", "HKY27.50F7"
ACCOUNTS = "account,participant,type,omnibus\nBETA-HOUSE,BETA,house,\nOMNI,ALPHA,margin,yes\n"
ACCOUNTS += "".join(f"{name},ALPHA,margin,\n" for name in [*NAMES, "APART", "SHARES"])


@pytest.fixture(autouse=True)
def small_parts(monkeypatch):
    monkeypatch.setattr(ex_date, "POSITIONS_IN_A_PART", 1)


def splitting(folder, **policy):
    """HKZ is split in two on 2 March. H0 exercises a call on the eve, and OMNI declines one."""
    holdings = " ".join(
        f"{name},{PUT},-2 {name},{CALL},{-1 if number % 2 else 1} {name},HKD,100000"
        for number, name in enumerate(NAMES)
    )
    holdings += f" OMNI,{CALL},3 OMNI,{CALL},-3 SHARES,HKZ,1001 H1,HKZ,1000 APART,HKD,100000"
    house = House(deployment(folder, holdings, accounts=ACCOUNTS), **policy)
    assert tell(house, "H0", CALL, 1) == "accepted"
    assert tell(house, "OMNI", CALL, 1, "never", decline=True) == "accepted"
    assert house.order("buy", 1, "2.00", PUT, "BETA-HOUSE", time_in_force="gtc") == "accepted"
    event = read_capital_event({"split": "1:2"})
    controls.schedule_adjustment(house.house, {"HKZ": "HKY"}, date(2027, 3, 2), event)
    return house


def begun(folder, when="03-01T23:00", **policy):
    house = splitting(folder, **policy)
    house.state.long_work.per_slice = 1
    house.at(f"2027-{when}+08:00")
    while house.clearing_state.adjusting is None:
        house.tick()
    return house


def outcome(house):
    house.finish()
    state, clearing_state = house.state, house.clearing_state
    assert not (state.orders or state.unadjusted or clearing_state.adjusting)
    assert not (state.classes["HKZ"].halts or state.classes["HKY"].halts)
    return (
        {name: (house.held(name), house.margin(name)) for name in state.accounts},
        {symbol: (each.spec, each.close) for symbol, each in state.series.items()},
        clearing_state.exercises,
        clearing_state.instructions,
        state.underlyings["HKZ"].price,
    )


@pytest.mark.parametrize("from_snapshot", [False, True])
def test_with_a_crash_after_each_part(tmp_path, from_snapshot):
    whole = splitting(tmp_path / "whole")
    whole.go("03-01 23:00")
    expected = outcome(whole)
    assert whole.held("SHARES") == {"HKZ": 2002}
    assert whole.held("H2") == {NEW_PUT: -2, NEW_CALL: 1, "HKD": 100_000}
    assert whole.clearing_state.instructions["S", "never"].symbol == NEW_CALL
    (exercise,) = whole.clearing_state.exercises.values()
    assert exercise.series.contract_size == scaled(2000)

    house, crashes = begun(tmp_path / "parts"), 0
    house.restart(from_snapshot)
    while house.clearing_state.adjusting is not None:
        house.tick()
        parts = [each for each in house.events() if isinstance(each, Adjusted)]
        assert sum(len(each) for part in parts for each in part.positions.values()) <= 1
        if parts:
            crashes += 1
            house.restart(from_snapshot)
    assert crashes > 2 * len(NAMES)
    assert outcome(house) == expected


def test_meanwhile_the_stock_is_halted_and_an_account_that_waits_its_turn_has_no_margin(tmp_path):
    house = begun(tmp_path, "03-02T09:30", scheduled=False)
    assert house.state.underlyings["HKZ"].price == scaled(24)
    assert house.order("buy", 1, "2.00", PUT, "BETA-HOUSE") == "MARKET_HALTED"
    with pytest.raises(MissingPriceError, match="middle of a capital adjustment"):
        house.margin("H1")
    assert house.order("sell", 1, "3.00", OTHER, "H1") == "MISSING_PRICE"
    assert house.order("sell", 1, "3.00", OTHER, "APART") == "accepted"
    with pytest.raises(InputError):
        controls.withdraw_adjustment(house.house, "HKZ")
    house.finish()
    assert house.order("sell", 1, "3.00", OTHER, "H1") == "accepted"


def test_a_request_that_can_wait_has_its_account_go_first(tmp_path):
    house, verdicts = begun(tmp_path, "03-02T09:30", scheduled=False), []
    last = list(house.state.unadjusted)[-1]
    assert last == "SHARES"

    def waited(action):
        steps = house.state.waits.wait_for(lambda: verdicts.append(action()) or 0)
        house.state.long_work.add(SlicedJob("a request", "", steps))

    waited(lambda: house.order("sell", 1, "3.00", OTHER, "H5"))
    waited(lambda: transfers.deposit(house.house, "SHARES", "HKZ", scaled(10)))
    while len(verdicts) < 2:
        house.tick()
    assert "accepted" in verdicts and "H4" in house.state.unadjusted
    house.finish()
    assert house.held("SHARES") == {"HKZ": 2 * 1001 + 10}


def test_the_fall_in_the_share_is_no_loss_that_blocks_a_participant(tmp_path):
    """At half the price the old puts would be 21 in the money, a loss of over 200,000."""
    house = splitting(tmp_path, scheduled=False)
    house.limit("ALPHA", max_loss=20_000, on_breach="block")
    house.state.long_work.per_slice = 1
    house.at("2027-03-02T09:30+08:00")
    while house.house.end_of_day.adjuster.is_busy:
        house.manager.advance(house.state.now_ns + 100_000_000)
        house.tick()
    house.finish()
    while house.state.long_work.jobs:
        house.tick()
    assert not house.state.participants["ALPHA"].is_blocked
    assert house.order("sell", 1, "3.00", OTHER, "APART") == "accepted", house.refusal


def test_a_trade_cannot_be_busted_once_it_has_begun(tmp_path):
    house = splitting(tmp_path, scheduled=False)
    trade_id = house.trade("BETA-HOUSE", "H2", CALL, 1, "3.00")
    house.state.long_work.per_slice = 1
    house.at("2027-03-02T09:30+08:00")
    while house.clearing_state.adjusting is None:
        house.tick()
    with pytest.raises(InputError, match="has been adjusted"):
        trade_bust.bust_trade(house.house, trade_id)


def test_withdrawn_before_it_takes_effect_it_changes_nothing(tmp_path):
    house = splitting(tmp_path, scheduled=False)
    house.state.long_work.per_slice = 1
    house.at("2027-03-02T09:30+08:00")
    assert house.state.classes["HKZ"].halts  # though the eve's prices have yet to be noted
    while house.state.orders:
        house.tick()
    controls.withdraw_adjustment(house.house, "HKZ")
    house.finish()
    assert house.held("H2") == {PUT: -2, CALL: 1, "HKD": 100_000}
    assert "HKY" not in house.state.classes and not house.state.classes["HKZ"].halts


def test_a_position_that_turns_up_in_an_old_series_is_moved_too(tmp_path):
    house = begun(tmp_path)
    house.give("APART", PUT, 4)
    house.finish()
    assert house.held("APART") == {NEW_PUT: 4, "HKD": 100_000}


def test_a_follower_need_not_have_the_flat_positions_that_the_gateway_had(tmp_path):
    house, follower = begun(tmp_path), Core()
    house.give("H5", "HKZ50.00F7", 1)
    house.give("H5", "HKZ50.00F7", -1)
    house.events()
    for chunk in house.core.snapshot():
        follower.restore(chunk)
    house.finish()
    house.events()
    follower.replay(house.journal[-1])
    assert follower.state.accounts["H5"].positions.keys() == {NEW_PUT, NEW_CALL}

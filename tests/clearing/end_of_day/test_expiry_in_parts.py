"""An exercise with many holders goes in parts, and comes out as if it had gone at once."""

import pytest

from strikegate.clearing import controls
from strikegate.clearing.exercise import processing
from strikegate.clearing.exercise.instructions import instruct
from strikegate.clearing.reconciliation import correct_holding
from tests.clearing.end_of_day.test_end_of_day import tell
from tests.clearing.house import House, deployment
from tests.support.core import scaled
from tests.support.venue import table

NAMES = [f"H{number:02}" for number in range(11)]
CALL = "HKZ50.00C7"


def expiring(folder):
    """At 55 every long but H04 is exercised. At 50.50, under 1.5% in the money, none is."""
    accounts = "account,participant,type\n" + "".join(f"{name},ALPHA,house\n" for name in NAMES)
    held = [4, -7, 3, -9, 5, -2, 6, -8, 1, -6, 2]
    holdings = " ".join(f"{name},{CALL},{each}" for name, each in zip(NAMES, held, strict=True))
    house = House(deployment(folder, holdings, accounts=accounts), "2027-03-30T15:00+08:00")
    source = house.state.source("S")
    assert instruct(house.house, source, "no", "H04", CALL, scaled(5), decline=True) is None
    return house


def outcome(house):
    house.go("04-07 09:00")
    assert CALL not in house.state.series and not house.clearing_state.drawn
    return {name: house.held(name) for name in NAMES}


@pytest.mark.parametrize("prices", [("55",), ("50.50", "55"), ("55", "56")], ids=str)
@pytest.mark.parametrize("from_snapshot", [False, True])
def test_with_crashes_and_a_correction_between_the_parts(
    tmp_path, monkeypatch, prices, from_snapshot
):
    whole = expiring(tmp_path / "whole")
    whole.go("03-30 19:00")
    whole.price("HKZ", prices[-1])
    expected = outcome(whole)
    # 16 contracts of 1,000 shares, and the 11 held elsewhere, are drawn among 32 that are short.
    shares = [each.get("HKZ", 0) for each in expected.values()]
    assert (sum(each for each in shares if each > 0), sum(shares)) == (16_000, -11_000)

    monkeypatch.setattr(processing, "ALLOCATIONS_IN_A_PART", 3)
    house = expiring(tmp_path / "parts")
    house.go("03-30 19:00")
    house.state.long_work.per_slice = 1
    finish, house.finish = house.finish, lambda: None
    house.price("HKZ", prices[0])
    while not house.clearing_state.drawn:
        house.tick()
    assert sum(each.is_held() for each in house.state.series[CALL].positions.values()) == 8
    house.restart(from_snapshot)
    for price in prices[1:]:
        house.price("HKZ", price)
        exercises = house.clearing_state.exercises
        while len({each.price for each in exercises.values()}) < 2:
            house.tick()
        house.restart(from_snapshot)
    house.state.long_work.per_slice, house.finish = 250, finish
    house.finish()
    parts = house.clearing_state.exercises.values()
    assert [len(each.allocations) for each in parts] == [3, 3, 3, 2]
    assert outcome(house) == expected


LATER = "HKZ55.00F7"


def exercising_early(folder):
    """The six longs each exercise 2 of their 3, among five writers of 4."""
    accounts = "account,participant,type\n" + "".join(f"{name},ALPHA,house\n" for name in NAMES)
    holdings = " ".join(f"{name},{LATER},{-4 if n % 2 else 3}" for n, name in enumerate(NAMES))
    house = House(deployment(folder, holdings, accounts=accounts))
    for name in NAMES[::2]:
        assert tell(house, name, LATER, 2, name) == "accepted"
    return house


@pytest.mark.parametrize("from_snapshot", [False, True])
def test_no_instruction_is_acted_on_twice_after_a_crash(tmp_path, monkeypatch, from_snapshot):
    whole = exercising_early(tmp_path / "whole")
    whole.go("03-04 09:00")
    assert [whole.held(name)["HKZ"] for name in NAMES[::2]] == [2000] * 6

    monkeypatch.setattr(processing, "ALLOCATIONS_IN_A_PART", 3)
    house = exercising_early(tmp_path / "parts")
    house.state.long_work.per_slice = 1
    house.at("2027-03-01T19:00+08:00")
    parts = 0
    while house.clearing_state.running:
        house.tick()
        if len(house.clearing_state.exercises) > parts:
            parts += 1
            house.restart(from_snapshot)
    assert parts > 2 and not house.clearing_state.instructions
    house.state.long_work.per_slice = 250
    house.go("03-04 09:00")
    assert [house.held(name) for name in NAMES] == [whole.held(name) for name in NAMES]


def test_a_correction_in_the_middle_of_the_draw_has_it_start_again(tmp_path, monkeypatch):
    house, read = exercising_early(tmp_path), []
    sides_held = processing.sides_held
    monkeypatch.setattr(
        processing, "sides_held", lambda *terms: read.append(terms[0]) or sides_held(*terms)
    )
    house.state.long_work.per_slice = 1
    house.at("2027-03-01T19:00+08:00")
    while "H02" not in read:
        house.tick()
    correct_holding(house.manager, "H00", LATER, scaled(-2))
    house.state.long_work.per_slice = 250
    house.go("03-04 09:00")
    assert house.held("H00")["HKZ"] == 1000 and LATER not in house.held("H00")


def test_all_parts_settle_at_one_rate_though_it_is_corrected_between_them(tmp_path, monkeypatch):
    monkeypatch.setattr(processing, "ALLOCATIONS_IN_A_PART", 1)
    head, *rows = table("classes").replace("0.0001,physical", "0.0001,cash").splitlines()
    rows = [row + (",HKD" if row.startswith("CUS") else ",") for row in rows]
    classes = "\n".join([head + ",settlement_currency", *rows])
    config = deployment(tmp_path, "A,CUS7.10C7,1 B,CUS7.10C7,-1", classes=classes)
    house = House(config, "2027-03-15T12:00+08:00")
    house.price("USD", "7.2")
    house.go("03-18 10:00")
    house.state.long_work.per_slice = 1
    controls.announce_rate(house.house, "CNH", "HKD", scaled("1.08"))
    while "HKD" not in house.held("A"):
        house.tick()
    assert "HKD" not in house.held("B")
    house.restart(from_snapshot=True)
    controls.announce_rate(house.house, "CNH", "HKD", scaled("1.09"))
    house.state.long_work.per_slice = 250
    house.finish()
    assert (house.held("A"), house.held("B")) == ({"HKD": 10_800}, {"HKD": -10_800})

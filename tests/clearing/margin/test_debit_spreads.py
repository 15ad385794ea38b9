"""What a spread needs once it is held is what the funds check asked for it."""

from itertools import product

import pytest
from msgspec.structs import replace

from strikegate.clearing.margin.debit_spreads import without_debit_spreads
from strikegate.state.long_work import finish
from strikegate.trading.reference_data import load_reference
from tests.support.combinations import HIGH, LOW, CombinationFixture
from tests.support.core import scaled
from tests.support.venue import copy_venue, table

CLIENT, HOUSE = "ALPHA-MARGIN", "ALPHA-HOUSE"
CALL, NEAR, FAR = "HSI20000C7", "HSI20200C7", "HSI24000C7"
PUT, LOW_PUT = "HSI20000O7", "HSI19800O7"
SPREAD = (1, CALL), (-1, NEAR)
CLOSES = {CALL: 450, NEAR: 350, FAR: 2, PUT: 440, LOW_PUT: 340, "PHS20000C7": 380}
MINIMUM = scaled(20_010 * 50 * 8) // 100 // 10
"""The short option minimum: a tenth of a range of 8%, on the March future."""


@pytest.fixture
def venue(tmp_path):
    series = table("series") + f"{NEAR},350,0.4,,,,\n{LOW_PUT},340,-0.4,,,,\n"
    return CombinationFixture(copy_venue(tmp_path, series=series))


def margin(venue, account=CLIENT):
    return venue.state.clearing.funds_margin(venue.state.accounts[account].funds("HKD"))


def hold(venue, legs, account=CLIENT):
    for quantity, symbol in legs:
        venue.give(account, symbol, quantity)


def stop_freeing(venue):
    tables, rulebooks = venue.state.reference, []
    for each in tables.rulebooks:
        scenarios = replace(each.clearing.scenarios, free_debit_spreads=False)
        rulebooks.append(replace(each, clearing=replace(each.clearing, scenarios=scenarios)))
    load_reference(venue.manager, replace(tables, rulebooks=tuple(rulebooks)))


@pytest.mark.parametrize(
    "legs",
    [SPREAD, ((1, CALL), (-1, FAR)), ((1, PUT), (-1, LOW_PUT)), ((2, CALL), (-1, NEAR), (-1, FAR))],
)
def test_cost_and_fees_are_enough_before_the_trade_and_after_it(venue, legs):
    price = sum(ratio * CLOSES[symbol] for ratio, symbol in legs)
    fees = sum(abs(ratio) for ratio, _ in legs) * 10.54
    units = int(130_000 // (50 * price + fees))
    assert venue.combine("buy", units, price, legs, CLIENT) == "accepted"
    venue.combine("sell", units, price, legs, HOUSE)
    assert venue.held(CLIENT, legs[0][1]) == [units * legs[0][0]]
    assert margin(venue) == 0


def test_it_adds_nothing_to_the_margin_on_other_positions(venue):
    hold(venue, [(-1, PUT)])
    alone = margin(venue)
    hold(venue, [(20, CALL), (-20, NEAR)])
    assert 0 < margin(venue) <= alone


@pytest.mark.parametrize(
    "legs", [((-1, CALL), (1, NEAR)), ((1, CALL), (-2, NEAR)), ((1, "PHS20000C7"), (-1, NEAR))]
)
def test_what_can_lose_more_than_was_paid_is_margined(venue, legs):
    hold(venue, legs)
    assert margin(venue) > 0


def test_a_sale_of_its_long_leg_needs_the_short_ones_margin(venue):
    hold(venue, [(5, CALL), (-5, NEAR)])
    assert venue.order("sell", 5, 450, CALL, CLIENT) == "INSUFFICIENT_FUNDS"


def test_a_house_account_keeps_the_clearing_houses_figure(venue):
    hold(venue, SPREAD, HOUSE)
    assert margin(venue, HOUSE) == MINIMUM - scaled(5000)


def test_where_it_is_margined_once_held_the_check_asks_for_that(venue):
    """Each takes 5,021.08 of 130,000, and 5,645.32 of margin."""
    stop_freeing(venue)
    assert venue.combine("buy", 13, 100, SPREAD, CLIENT) == "INSUFFICIENT_FUNDS"
    assert venue.combine("buy", 12, 100, SPREAD, CLIENT) == "accepted"
    assert venue.combine("buy", 1, 100, SPREAD, CLIENT) == "INSUFFICIENT_FUNDS"
    venue.combine("sell", 12, 100, SPREAD, HOUSE)
    assert margin(venue) == 12 * (MINIMUM * 133 // 100 - scaled(5000))


def test_what_is_left_never_falls_as_a_holding_rises(venue):
    chain = [venue.state.series[each] for each in (CALL, NEAR, FAR)]
    for quantities in product(range(-2, 3), repeat=3):
        held = dict(zip(chain, quantities, strict=True))
        left = finish(without_debit_spreads(held))
        for series in chain:
            more = finish(without_debit_spreads(held | {series: held[series] + 1}))
            assert all(more[each] >= left[each] for each in chain)


def test_a_working_package_is_margined_afresh_under_a_new_margin_method(venue):
    """By the formula the long call of July covers the short one of June, at any price."""
    venue.combine("buy", 10, 0.6, ((1, "HKZ50.00G7"), (-1, LOW)), CLIENT)
    venue.order("buy", 1, 3, HIGH, CLIENT)
    assert margin(venue) == 0
    tables = venue.state.reference
    accounts = [
        replace(each, margin_method="risk-array") if each.name == CLIENT else each
        for each in tables.accounts
    ]
    load_reference(venue.manager, replace(tables, accounts=tuple(accounts)))
    assert margin(venue) > 0

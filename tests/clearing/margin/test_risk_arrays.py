from decimal import Decimal

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from strikegate.clearing.margin.net_margin import CommodityScan
from strikegate.clearing.margin.risk_arrays import (
    ScannedPosition,
    ScanParameters,
    gross_margin,
)
from strikegate.model.clearing_rules import Scenarios
from strikegate.model.numbers import ONE
from strikegate.model.symbols import future_code
from strikegate.state.long_work import finish
from tests.clearing.specs import n, series

MONTH = future_code("", series("call", 1).month)
SCENARIOS = Scenarios(price_range_percent=Decimal(9), client_percent=Decimal(150))
HOUSE, CLIENT = (
    ScanParameters(SCENARIOS, None, client=False),
    ScanParameters(SCENARIOS, None, client=True, widens=True),
)


def at_expiry(kind, strike, quantity, interval=HOUSE):
    """With no time left an option is worth what it is in the money, so figures can be by hand."""
    spec = series(kind, strike, size=10)
    worth = max(0, 100 - strike if kind == "call" else strike - 100)
    return ScannedPosition(
        spec.symbol, quantity, interval.computed(spec, n(worth), n(100), 0.2, 0.0)
    )


def net(*exposures):
    scan = CommodityScan(HOUSE.commodity("X"), exposures)
    sum(scan.add_up())
    return sum(line.margin for line in finish(scan.lines())) / ONE


def gross(*exposures):
    return sum(line.margin for line in finish(gross_margin(exposures))) / ONE


def test_the_sixteen_scenarios():
    gains = [value / ONE for value in HOUSE.future("XH7", n(10), n(100)).values]
    assert gains == [0, 0, 30, 30, -30, -30, 60, 60, -60, -60, 90, 90, -90, -90, 63, -63]


def test_a_short_call_costs_its_value_at_the_top_of_the_range():
    assert net(at_expiry("call", 95, -2)) == 2 * (109 - 95) * 10


def test_a_client_has_the_wider_interval():
    assert net(at_expiry("call", 95, -2, CLIENT)) == 2 * (113.5 - 95) * 10


def test_the_extreme_move_counts_at_35_percent():
    assert net(at_expiry("call", 110, -1)) == 0.35 * (118 - 110) * 10


def test_the_short_option_minimum_is_a_tenth_of_the_range():
    assert net(at_expiry("call", 200, -3)) == 3 * 9


def test_net_margin_offsets_and_gross_margin_does_not():
    spread = at_expiry("call", 100, -1), at_expiry("call", 103, 1)
    assert (net(*spread), gross(*spread)) == (30, 90)
    straddle = at_expiry("call", 100, -1), at_expiry("put", 100, -1)
    assert (net(*straddle), gross(*straddle)) == (90, 180)


def test_a_future_hedges_an_option():
    future = ScannedPosition("F", 1, HOUSE.future("X" + MONTH, n(10), n(100)))
    assert net(future) == gross(future) == 90
    assert net(future, at_expiry("put", 97, 1)) == 30


def test_long_options_need_nothing_and_earn_no_credit():
    assert net(at_expiry("call", 50, 5)) == gross(at_expiry("call", 50, 5)) == 0


def test_volatility_moves_both_ways():
    # At the money, Black-76 gives 100 x (2 N(vol / 2) - 1): 9.9476 at 25% and 5.9785 at 15%.
    risk_array = HOUSE.computed(series("call", 100, size=100), n("7.9656"), n(100), 0.2, 1.0)
    assert [value / ONE for value in risk_array.values[:2]] == pytest.approx(
        [994.76, 597.85], abs=0.02
    )


def test_a_loaded_array_is_scaled_up_for_a_client():
    losses = [n(-40)] + [n(10)] * 15
    spec = series("call", 100, size=10)
    for scan, expected in (HOUSE, 50 + 40), (CLIENT, 50 + 60):
        assert net(ScannedPosition("C", -1, scan.loaded(spec, n(5), n(100), losses))) == expected


@settings(max_examples=200, derandomize=True, deadline=None)
@given(
    st.sampled_from(["call", "put"]),
    st.integers(1, 1000),
    st.floats(0, 5),
    st.floats(0, 10),
    st.sampled_from(["0.001", "0.09", "0.9"]),
)
def test_no_scenario_gains_more_than_the_bound(kind, strike, volatility, years, price_range):
    scan, spec = (
        ScanParameters(SCENARIOS, n(price_range), client=True, widens=True),
        series(kind, strike, size=1),
    )
    risk_array = scan.computed(spec, n(3), n(100), volatility, years)
    assert risk_array.alone(-1) <= n("3.01") + scan.most_gained(spec.strike, n(100))


def test_the_short_option_minimum_holds_in_gross_margin_too():
    assert gross(at_expiry("call", 200, -3)) == 3 * 9

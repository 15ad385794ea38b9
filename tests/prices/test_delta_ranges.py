"""Ticks leave most deltas uncounted, and no verdict on a position limit differs for it."""

from random import Random

import pytest
from msgspec.structs import replace

from strikegate.model.pricing import black76
from strikegate.trading.reference_data import load_reference
from tests.support.core import CoreFixture, scaled
from tests.support.venue import copy_venue, table

STRIKES = range(19_000, 21_001, 400)
SYMBOLS = {f"HSI{strike}{month}7": (month == "F", strike) for strike in STRIKES for month in "FR"}
LIMIT = 600


def fair(symbol, spot, volatility):
    is_call, strike = SYMBOLS[symbol]
    return max(1, round(black76(is_call, spot, strike, volatility, 0.33)))


@pytest.fixture(scope="module")
def config(tmp_path_factory):
    return copy_venue(
        tmp_path_factory.mktemp("venue"),
        classes=table("classes").replace(",15000,", f",{LIMIT},"),
        series=table("series") + "".join(f"{s},{fair(s, 20_000, 0.2)}\n" for s in SYMBOLS),
        holdings="account,asset,quantity\n",
    )


def present_totals(state, exposure):
    long = short = 0
    for position in exposure.modelled:
        delta = state.marks.delta(position.series) * position.series.option_class.delta_weight
        ends = [
            (position.quantity + position.open_buy_qty) * delta,
            (position.quantity - position.open_sell_qty) * delta,
        ]
        long, short = long + max(ends), short - min(ends)
    return long, short


@pytest.mark.parametrize("seed", range(6))
def test_the_slack_covers_every_move_and_the_verdicts_are_the_exact_ones(config, seed):
    lazy, exact, random, spot = CoreFixture(config), CoreFixture(config), Random(seed), 20_000
    spared = refused = 0
    for _ in range(250):
        symbol, kind = random.choice(list(SYMBOLS)), random.random()
        spot += random.choice((-150, 150)) if kind < 0.02 else random.randint(-9, 9)
        volatility = random.uniform(0.05, 0.6) if kind > 0.9 else random.uniform(0.19, 0.21)
        figures = {"volatility": round(volatility, 3)} if 0.9 < kind < 0.91 else {}
        figures = figures or {"price": fair(symbol, spot, volatility)}
        symbol_traded, side = random.choice(list(SYMBOLS)), random.choice(("buy", "sell"))
        order = side, random.randint(1, 25), 10 if side == "buy" else 5000, symbol_traded
        for venue in lazy, exact:
            venue.price("HSI", price=spot)
            venue.price(symbol, **figures)
        exact.state.refresh_deltas(exact.state.holders["ALPHA-HOUSE"].exposure("HSI"))
        verdict = lazy.order(*order)
        assert (verdict, lazy.refusal) == (exact.order(*order), exact.refusal)
        refused += verdict == "POSITION_LIMIT"
        exposure = lazy.state.holders["ALPHA-HOUSE"].exposure("HSI")
        if exposure.price_version != lazy.state.price_version and exposure.slack_version >= 0:
            spared += 1
            long, short = present_totals(lazy.state, exposure)
            assert max(abs(long - exposure.long), abs(short - exposure.short)) <= exposure.slack
    assert spared > 30 and refused > 10


@pytest.mark.parametrize(
    ("weight", "most", "beyond"), [("0.2", 6000, "600.1"), ("0.333333333", 3600, "600.166666067")]
)
def test_a_weight_of_any_places_is_counted_exactly(config, weight, most, beyond):
    fixture, symbol = CoreFixture(config), "HSI20200F7"
    fixture.price(symbol, delta="0.5")
    assert fixture.order("buy", 100, 10, symbol) == "accepted"
    tables = fixture.state.reference
    classes = [replace(each, limit_weight=scaled(weight)) for each in tables.classes]
    load_reference(fixture.manager, replace(tables, classes=tuple(classes)))
    assert fixture.order("buy", most - 100, 10, symbol) == "accepted"
    assert fixture.order("buy", 1, 10, symbol) == "POSITION_LIMIT"
    assert f"long delta would be {beyond}, above {LIMIT}" in fixture.refusal


def test_a_price_that_stays_while_the_index_moves_can_leave_the_range_of_volatility(config):
    fixture, symbol = CoreFixture(config), "HSI20200F7"
    series, marks = fixture.state.series[symbol], fixture.state.marks
    assert fixture.order("buy", 1, 10, symbol) == "accepted"
    start, left = marks.volatility(series), []
    for spot in range(20_000, 19_950, -7):
        fixture.price("HSI", price=spot)
        fixture.price(symbol, price=fair(symbol, 20_000, 0.2) + 125)
        marks.slack_version()
        left.append(marks.volatility(series) > start * 1.15)
        assert (series.delta_slack == scaled(1)) == left[-1]
    assert any(left) and not left[0]

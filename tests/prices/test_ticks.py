"""A tick takes a short way, which gives what the long one would, at a cost that never grows."""

import gc
import sys
from itertools import cycle, islice
from random import Random

import pytest

from strikegate.errors import InputError
from strikegate.model.events import PricesSet
from strikegate.model.pricing import black76
from strikegate.model.reference import Prices
from strikegate.monitoring.build import BUILD
from strikegate.prices.feed import Update
from tests.market_making.helpers import rebuilt
from tests.support.core import CoreFixture, scaled
from tests.support.messages import SERIES
from tests.support.venue import copy_venue, table

PUT, CALL = "HSI20000O7", "HSI20000C7"


def tick(fixture, symbol, is_snapshot=False, **figures):
    update = Update(symbol, **{name: scaled(each) for name, each in figures.items()})
    fixture.core.feed.take([update], is_snapshot)


def test_ticks_share_an_event_until_anything_else_happens():
    fixture = CoreFixture()
    tick(fixture, CALL, price=410)
    tick(fixture, PUT, bid=390)
    tick(fixture, CALL, price=411)
    assert fixture.state.marks.mark(fixture.state.series[CALL]) == scaled(411)
    tick(fixture, "HSI", price=20_001)
    tick(fixture, CALL, price=412)
    fixture.manager.advance(fixture.state.now_ns + 1)
    tick(fixture, CALL, price=413)
    call = [Prices(CALL, scaled(price)) for price in range(410, 415)]
    assert fixture.events() == [
        PricesSet((call[0], Prices(PUT, bid=scaled(390)), call[1])),
        PricesSet((), (Prices("HSI", scaled(20_001)),)),
        PricesSet((call[2],)),
        PricesSet((call[3],)),
    ]
    tick(fixture, CALL, price=414)
    assert fixture.events() == [PricesSet((call[4],))]


@pytest.mark.parametrize("seed", range(4))
def test_a_tick_gives_what_it_would_in_a_longer_message_and_replays_to_the_same(seed):
    short, long, random = CoreFixture(), CoreFixture(), Random(seed)
    levels = {SERIES: 5, CALL: 400, PUT: 400, "HSI": 20_000, "HKZ": 48}
    outcomes = set()
    for _ in range(300):
        symbol, is_snapshot = random.choice(list(levels)), random.random() < 0.3
        factors = (1,) * 9 + (0.99, 1.01) * 3 + (0, -1) + ((99,) if len(symbol) > 3 else ())
        names = random.choice(("price", "price", "bid", "ask", "bid ask", "price bid", "close"))
        figures = {
            n: scaled(round(levels[symbol] * random.choice(factors), 2)) for n in names.split()
        }
        seen = []
        for fixture, padding in (short, []), (long, [Update("CHX")]):
            try:
                fixture.core.feed.take([Update(symbol, **figures), *padding], is_snapshot)
                seen.append("taken")
            except InputError as error:
                seen.append(str(error))
        assert seen[0] == seen[1]
        outcomes.add(seen[0] == "taken")
        if random.random() < 0.1:
            order = random.choice(("buy", "sell")), 1, 400, random.choice((CALL, PUT))
            assert short.order(*order) == long.order(*order)
        if random.random() < 0.1:
            for fixture in short, long:
                fixture.events()
                fixture.manager.advance(fixture.state.now_ns + 1000)
    assert outcomes == {True, False}
    assert short.state.event_number < long.state.event_number
    replayed = rebuilt(short)[0]
    for symbol in SERIES, CALL, PUT:
        found = [
            (
                state.marks.mark(each),
                each.price,
                each.feed_price,
                each.bid,
                each.ask,
                each.priced_ns,
            )
            for state in (short.state, replayed.state, long.state)
            for each in [state.series[symbol]]
        ]
        assert found[0] == found[1] == found[2]


def widely_held(folder, strikes, holders):
    """Every holder has every series. The first three strikes are the same at any size."""
    symbols = {f"HSI{strike}F7": strike for strike in range(19_000, 19_000 + 50 * strikes, 50)}
    names = [f"H{number}" for number in range(holders)]
    folder.mkdir()
    config = copy_venue(
        folder,
        series=table("series") + "".join(f"{s},{fair(k, 20_000)}\n" for s, k in symbols.items()),
        accounts="account,participant,type\n" + "".join(f"{n},ALPHA,margin\n" for n in names),
        holdings="account,asset,quantity\n"
        + "".join(f"{n},HKD,1000000000\n" for n in names)
        + "".join(f"{n},{s},-1\n" for n in names for s in symbols),
    )
    return CoreFixture(config), list(symbols.items())[:3]


def fair(strike, spot):
    return round(black76(True, spot, strike, 0.2, 0.33))


def lines_run(action):
    lines = 0

    def trace(frame, event, argument):
        nonlocal lines
        lines += 1
        return trace

    before = sys.gettrace()
    gc.collect()  # or a collection might count the finalizers of other tests' garbage
    sys.settrace(trace)
    try:
        action()
    finally:
        sys.settrace(before)
    return lines


def work_of_ticks(fixture, ticking):
    """The lines that ticks run, with the order that follows each and takes up what it left."""

    def trade():
        for number, (symbol, strike) in enumerate(islice(cycle(ticking), 12)):
            spot = 20_000 + number % 4
            tick(fixture, "HSI", price=spot)
            tick(fixture, symbol, price=fair(strike, spot) + number % 2)
            assert fixture.order("buy", 1, 10, symbol, "H0") == "accepted"

    trade()
    return lines_run(trade)


@pytest.mark.skipif(BUILD == "compiled", reason="compiled code has no lines to count")
def test_the_work_of_a_tick_does_not_grow_with_series_or_positions(tmp_path):
    few = work_of_ticks(*widely_held(tmp_path / "few", 3, 1))
    assert work_of_ticks(*widely_held(tmp_path / "many", 40, 20)) == few


@pytest.mark.skipif(BUILD == "compiled", reason="compiled calls cannot be watched")
def test_after_a_move_each_delta_is_worked_out_once_for_all_its_holders(tmp_path, monkeypatch):
    fixture, ticking = widely_held(tmp_path / "venue", 10, 5)
    marks, counted = fixture.state.marks, []
    any_delta = marks.any_delta
    monkeypatch.setattr(marks, "any_delta", lambda each: counted.append(each) or any_delta(each))
    for number in range(5):
        tick(fixture, "HSI", price=20_200 + number)
        assert fixture.order("buy", 1, 10, ticking[0][0], f"H{number}") == "accepted"
    assert len(counted) == len(set(counted)) == 10

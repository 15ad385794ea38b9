import asyncio
import time

import pytest

from strikegate.monitoring import limit_usage, pacing, shortfalls
from strikegate.monitoring.limit_usage import scan_limit_usage
from tests.prices.test_ticks import tick, widely_held


@pytest.fixture
def large(tmp_path, monkeypatch):
    """An account that is valued in slices, each as short as can be."""
    monkeypatch.setattr(pacing, "SLICE_SECONDS", 0)
    for module in limit_usage, shortfalls:
        monkeypatch.setattr(module, "REST_SECONDS", 0)
    return widely_held(tmp_path / "venue", 200, 1)[0]


async def while_ticking(fixture, reading):
    """Returns the reading and the number of its pauses, in each of which the index ticks."""
    task, pauses = asyncio.create_task(reading), 0
    while not task.done():
        pauses += 1
        tick(fixture, "HSI", price=20_000 + pauses)
        await asyncio.sleep(0)
    return task.result(), pauses


@pytest.mark.parametrize(("worked_ms", "rest"), [(1, 0.02), (40, 0.8), (5000, 2)])
def test_the_rest_goes_by_the_work_done(monkeypatch, worked_ms, rest):
    monkeypatch.setattr(time, "thread_time", iter((7, 7 + worked_ms / 1000)).__next__)
    assert pacing.Pacer(0.02).rest_seconds() == pytest.approx(rest)


async def test_each_risk_array_is_worked_out_once_while_prices_move(large, monkeypatch):
    accounting, computed = large.core.clearing.accounting, []
    scan = accounting.parameters().scan_parameters(large.state.classes["HSI"], True)
    compute = scan.computed
    monkeypatch.setattr(scan, "computed", lambda *terms: computed.append(1) or compute(*terms))
    reading = shortfalls.cover_of(accounting, large.state.accounts["H0"], "HKD")
    cover, pauses = await while_ticking(large, reading)
    assert cover.margin and pauses > 200 // 8 and len(computed) == 200


async def test_a_large_holders_deltas_are_counted_in_slices(large):
    before = (await scan_limit_usage(large.state)).fullest[0].short
    tick(large, "HSI", price=40_000)
    assert before < (await scan_limit_usage(large.state)).fullest[0].short == 200
    usage, pauses = await while_ticking(large, scan_limit_usage(large.state))
    assert pauses > 200 // 32 and usage.fullest[0].short in (before, before + 1)

"""Portfolios that are too large to pair in one step. Work is counted, never timed."""

import asyncio
from random import Random

import pytest

from strikegate.clearing import transfers
from strikegate.clearing.margin import large_groups
from strikegate.clearing.margin.legs import MarginLeg
from strikegate.clearing.margin.pairing import Transportation
from strikegate.clearing.margin.quick_pairing import margin_bound
from strikegate.clearing.margin.strategy_based import Rates, StockOptions
from strikegate.errors import InputError
from strikegate.model.numbers import ONE, to_decimal
from strikegate.monitoring import pacing, shortfalls
from strikegate.monitoring.build import BUILD
from strikegate.monitoring.risk import rank_accounts
from strikegate.state.long_work import WORK_PER_SLICE, finish
from tests.clearing.house import House, deployment
from tests.clearing.specs import RULES, n, series
from tests.support.core import CoreFixture, scaled
from tests.support.venue import table

RATES = Rates(RULES["hkex-stock"].formula)
DOUBT = "judged by an upper bound"


def random_leg(draw, sizes):
    terms = draw.choice(["call", "put"]), draw.randrange(35, 65), draw.choice([3, 6, 9])
    quantity = draw.choice([-1, 1]) * draw.randint(1, 9)
    return MarginLeg(series(*terms, draw.choice(sizes)), quantity, n(draw.randint(1, 9)))


def paired(legs, shares, spot, gross=False):
    options = StockOptions(RATES, list(legs.values()), n(shares), n(spot), gross)
    sum(options.pair())
    margin = sum(line.margin for line in options.lines("HKZ", False))
    assert margin == options.unpaired_margin() - options.saved
    return options, margin


def test_the_bound_is_never_below_the_exact_figure_whatever_has_changed():
    draw = Random(1)
    for _ in range(250):
        sizes = draw.choice([[1000], [1000, 1100], [100, 130, 170, 1000]])
        gross, similar, legs = draw.random() < 0.15, None, {}
        for changes in (draw.randint(1, 30), 1, draw.randint(0, 12)):
            new = [random_leg(draw, sizes) for _ in range(changes)]
            legs = legs | {leg.series.symbol: leg for leg in new}
            legs.pop(draw.choice([*legs, ""]), None)
            shares = draw.choice([0, draw.randrange(20_000)])
            options, exact = paired(legs, shares, draw.randint(40, 60), gross)
            assert (
                finish(margin_bound(options, similar))
                >= exact
                == finish(margin_bound(options, options))
            )
            similar = options


def test_after_one_sale_the_bound_is_within_that_contracts_uncovered_margin():
    draw, over, unpaired_over = Random(2), 0, 0
    legs = {leg.series.symbol: leg for leg in (random_leg(draw, [1000]) for _ in range(70))}
    similar, before = paired(legs, 5000, 50)
    for _ in range(100):
        short = random_leg(draw, [1000])
        held = legs.get(short.symbol, MarginLeg(short.series, 0, short.price))
        changed = MarginLeg(held.series, held.quantity - 1, held.price)
        options, exact = paired(legs | {short.series.symbol: changed}, 5000, 50)
        bound = finish(margin_bound(options, similar))
        if held.quantity <= 0:
            assert before <= exact <= bound <= before + options.alone(changed)
            over += bound - exact
            unpaired_over += before + options.alone(changed) - exact
    assert over < unpaired_over / 2


def test_with_no_earlier_pairing_the_bound_finds_most_of_the_saving():
    draw = Random(2)
    legs = {leg.series.symbol: leg for leg in (random_leg(draw, [1000]) for _ in range(300))}
    options, exact = paired(legs, 5000, 50)
    unpaired = sum(options.alone(leg) * abs(leg.quantity) for leg in legs.values())
    assert finish(margin_bound(options, None)) - exact < (unpaired - exact) / 10


def test_a_kept_pairing_is_not_reused_once_any_leg_has_changed():
    def group(strike=50, quantity=-1, price=2):
        leg = MarginLeg(series("call", strike, 3, 1000), quantity, n(price))
        return large_groups.LargeGroup(("CLIENT", "HKD", "HKZ"), RATES, [leg], 0, n(50), False)

    assert group().is_same(group())
    for changed in (group(strike=51), group(quantity=-2), group(price=3)):
        assert not group().is_same(changed)


@pytest.mark.parametrize(
    ("other", "changes"),
    [("1 2 3 4", 0), ("1 2 3 4 5", 1), ("2 3 4", 1), ("1 -2 3 4", 2), ("-1 2 3 -4", 4), ("", 4)],
)
def test_the_legs_that_two_groups_do_not_share_are_counted(other, changes):
    def group(quantities):
        held = [int(each) for each in quantities.split()]
        legs = [MarginLeg(series("call", 50 + abs(each), 3, 1000), each, n(2)) for each in held]
        return large_groups.LargeGroup(("CLIENT", "HKD", "HKZ"), RATES, legs, 0, n(50), False)

    one, two = group("1 2 3 4"), group(other)
    assert one.changes_from(two) == two.changes_from(one) == changes


def symbols(count):
    return [f"HKZ{30 + n // 10 / 4:.2f}{'DEFGIPQRSU'[n % 10]}7" for n in range(count)]


def large_house(folder, count, spare=None, rows=""):
    """CLIENT has `count` legs on HKZ and, with `spare`, that much cash above its margin."""
    draw, listed = Random(3), table("series")
    added = "".join(f"{each},5.00\n" for each in symbols(count) if each not in listed)
    legs = [f"CLIENT,{each},{draw.choice([-3, -2, -1, 1, 2])}" for each in symbols(count)]
    house = House(deployment(folder, " ".join([*legs, rows]), series=listed + added))
    if spare is not None:
        house.give("CLIENT", "HKD", house.margin("CLIENT") + spare, "currency")
    house.manager.long_work.per_slice = WORK_PER_SLICE
    return house


def finish_jobs(house):
    while house.manager.long_work.jobs:
        house.manager.long_work.run_slice()


def holding(house, sign):
    positions = house.state.accounts["CLIENT"].positions
    return [symbol for symbol, each in positions.items() if each.quantity * sign > 0]


@pytest.fixture
def small_allowance(monkeypatch):
    monkeypatch.setattr(large_groups, "MOST_LEGS_AT_ONCE", 10)


@pytest.fixture
def looks(monkeypatch):
    """Counts each saving that is worked out, and each pair that a search looks at."""
    count, saving, take = [0], StockOptions._saving, Transportation._take_work

    def counted_saving(*given):
        count[0] += 1
        return saving(*given)

    def counted_take(problem):
        count[0] += problem.looks
        return take(problem)

    if not hasattr(saving, "__code__"):
        pytest.skip("compiled methods cannot be counted")
    monkeypatch.setattr(StockOptions, "_saving", counted_saving)
    monkeypatch.setattr(Transportation, "_take_work", counted_take)
    return count


@pytest.mark.parametrize("count", [600, 1000])
def test_an_order_and_each_slice_after_it_do_little_work(tmp_path, looks, count):
    house = large_house(tmp_path, count)
    account, accounting = house.state.accounts["CLIENT"], house.house.accounting
    accounting.refresh_bounds(account)
    house.give("CLIENT", "HKD", account.funds("HKD").margin_upper_bound // 2 // ONE, "currency")
    for symbol in holding(house, -1)[:3]:
        looks[0] = 0
        assert house.order("sell", 1, "5.00", symbol, "CLIENT") == "accepted"
        assert 0 < looks[0] < 40 * count
    for _ in range(200):
        looks[0] = 0
        assert house.manager.long_work.run_slice() == "margin pairing"
        assert looks[0] < 12_000


@pytest.mark.parametrize("spare", [-50_000, 9000])
def test_a_verdict_is_exact_or_a_refusal_that_says_so_and_is_exact_next_time(
    tmp_path, small_allowance, spare
):
    house, draw, seen = large_house(tmp_path, 50, spare, "CLIENT,HKZ,3000"), Random(4), set()
    long_work = house.manager.long_work
    for _ in range(60):
        CoreFixture.price(house, "HKZ", price=draw.randrange(4780, 4820) / 100)
        side, symbol = draw.choice(["buy", "sell"]), draw.choice(symbols(50))
        order = side, draw.randint(1, 2), "5.00", symbol, "CLIENT"
        first, doubted = house.check(*order), DOUBT in house.refusal
        finish_jobs(house)
        second = house.check(*order)
        assert DOUBT not in house.refusal
        long_work.per_slice = 0
        exact = house.check(*order)
        long_work.per_slice = WORK_PER_SLICE
        assert second == exact and (first == exact or doubted)
        seen.add((exact, doubted))
    assert {("accepted", spare < 0), ("INSUFFICIENT_FUNDS", True)} <= seen


@pytest.mark.skipif(BUILD == "compiled", reason="a compiled function cannot be replaced")
def test_a_loose_bound_does_not_make_a_closing_order_seem_to_free_margin(
    tmp_path, small_allowance, monkeypatch
):
    house = large_house(tmp_path, 50, -50_000)
    CoreFixture.price(house, "HKZ", price=48.01)
    falling = iter(range(10**9, 0, -(10**6)))

    def loose_bound(*_):
        yield 1
        return next(falling) * ONE

    monkeypatch.setattr(large_groups, "margin_bound", loose_bound)
    for side, sign in (("buy", -1), ("sell", 1)):
        verdict = house.check(side, 1, "5.00", holding(house, sign)[0], "CLIENT")
        assert verdict == "INSUFFICIENT_FUNDS" and DOUBT in house.refusal


def test_a_position_in_another_stock_can_be_closed_meanwhile(tmp_path, small_allowance):
    house = large_house(tmp_path, 50, -50_000, "CLIENT,CHX50.00F7,-1")
    CoreFixture.price(house, "HKZ", price=48.01)
    assert house.check("buy", 1, "13.99", "CHX50.00F7", "CLIENT") == "accepted"  # frees 7,000
    assert house.check("buy", 1, "14.00", "CHX50.00F7", "CLIENT") == "INSUFFICIENT_FUNDS"


def test_after_a_start_the_last_cent_can_be_withdrawn_once_it_is_paired(tmp_path, small_allowance):
    house = large_house(tmp_path, 60, 100)
    house.restart()
    house.manager.long_work.per_slice = WORK_PER_SLICE
    house.house.accounting.pair_in_advance()
    finish_jobs(house)
    with pytest.raises(InputError, match=r"only 100 HKD free.*working orders 0$"):
        transfers.withdraw(house.house, "CLIENT", "HKD", scaled("100.01"), "")
    transfers.withdraw(house.house, "CLIENT", "HKD", scaled(100), "")
    CoreFixture.price(house, "HKZ", price=48.01)
    with pytest.raises(InputError, match=DOUBT):
        transfers.withdraw(house.house, "CLIENT", "HKD", scaled(50_000), "")


@pytest.mark.parametrize("reader", ["watch", "ranking"])
async def test_readers_get_the_exact_figure_in_slices(tmp_path, monkeypatch, looks, reader):
    monkeypatch.setattr(pacing, "SLICE_SECONDS", 0)
    monkeypatch.setattr(shortfalls, "SLICE_SECONDS", 0)
    monkeypatch.setattr(shortfalls, "REST_SECONDS", 0)
    house = large_house(tmp_path, 200, rows="CLIENT,HKD,1")
    accounting, is_watch = house.house.accounting, reader == "watch"
    task = asyncio.create_task(
        shortfalls.scan_shortfalls(accounting)
        if is_watch
        else rank_accounts(accounting, ["CLIENT"])
    )
    while not task.done():
        looks[0] = 0
        await asyncio.sleep(0)
        assert looks[0] < 8000
    cover = task.result().short[0] if is_watch else task.result()[0].cover
    house.restart()
    assert to_decimal(cover.margin) == house.margin("CLIENT")


def test_the_end_of_day_calls_the_exact_figure_in_slices(tmp_path, looks):
    house = large_house(tmp_path, 200, rows="CLIENT,HKD,1")
    house.at("2027-03-01T23:00+08:00")
    while house.clearing_state.running:
        looks[0] = 0
        house.tick()
        assert looks[0] < 20_000
    assert to_decimal(house.clearing_state.calls["CLIENT", "HKD"].margin) == house.margin("CLIENT")

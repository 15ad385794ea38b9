"""Passing over the limits that a request is far from changes nothing but the time that it takes."""

import random
from contextlib import suppress

import pytest
from msgspec.structs import replace

from strikegate.errors import InputError
from strikegate.limits import controls
from strikegate.model.commands import IMMEDIATE_OR_CANCEL, NewOrder
from strikegate.model.events import Refused
from strikegate.model.house_limits import LIMIT_SETTINGS
from strikegate.model.numbers import ONE, show
from strikegate.state.coarse import COARSE_UNIT
from strikegate.state.limits import REQUIRED_SLOT
from strikegate.state.long_work import WORK_PER_SLICE
from strikegate.trading import requests
from strikegate.validators.quiet_limits import limits_to_judge
from tests.limits.desk import OWN, RATES, RISK, Desk
from tests.support.core import scaled
from tests.support.messages import SERIES

IN_CNY = "PNY3.00F7"
SYMBOLS = (SERIES, SERIES, "HKZ55.00F7", "CHX50.00F7", IN_CNY)
PARTIES = ("A", "B", "ALPHA", "MAKER-1", "MAKER")
THRESHOLDS = {
    "max_order_quantity": (1, 14),
    "max_order_value": (5000, 70_000),
    "price_collar_percent": (0, 3),
    "price_collar_ticks": (0, 14),
    "max_open_orders": (0, 12),
    "max_messages_per_second": (1, 8),
    "max_price_age_seconds": (1, 12),
    "credit_limit": (10_000, 900_000),
    "max_loss": (0, 400),
    "max_traded_quantity": (2, 30),
}
FAR = dict.fromkeys(THRESHOLDS, 10**12) | {"price_collar_percent": 50, "price_collar_ticks": 500}


def set_a_limit(desk, draw):
    """One limit at a time is tight, so that no other hides it."""
    for name in PARTIES:
        for author in (RISK, OWN):
            controls.reset_limits(desk.manager, desk.party(name), author)
        desk.unblock(name)
        if draw.random() < 0.6:
            desk.set(name, **dict(draw.sample(list(FAR.items()), draw.randint(1, len(FAR)))))
    setting = draw.choice([*THRESHOLDS, "max_loss", "classes"])
    for name in (draw.choice(("A", "ALPHA")), draw.choice(("MAKER-1", "MAKER", "A", "ALPHA"))):
        if setting == "classes":
            value = tuple(sorted(draw.sample(("HKZ", "CHX", "PNY"), 2)))
        else:
            value = draw.randint(*THRESHOLDS[setting])
        code = draw.choice(("", "", "HKZ")) if LIMIT_SETTINGS[setting].by_class else ""
        how = draw.choice(({}, {}, {}, {"shadow": True}, {"on_breach": "block"}))
        with suppress(InputError):
            desk.set(name, draw.choice((RISK, RISK, OWN)), code, **{setting: value}, **how)


def act(desk, draw):
    state, choice, symbol = desk.state, draw.random(), draw.choice(SYMBOLS)
    series, quantity = state.series[symbol], draw.randint(1, 10)
    side, account = draw.choice(("buy", "sell")), draw.choice("AAB")
    price = series.close + draw.randint(-9, 9) * series.option_class.tick
    resting = state.source("S").live_orders()
    if choice < 0.45:
        desk.order(side, quantity, show(price), symbol, account)
    elif choice < 0.5:
        desk.order(side, quantity, None, symbol, account, is_market=True)
    elif choice < 0.62:
        terms = {"session": "B", "time_in_force": IMMEDIATE_OR_CANCEL}
        desk.order(side, 3 * quantity, show(price), symbol, "BETA-HOUSE", **terms)
    elif choice < 0.72:
        bid = 5 + draw.randint(-9, 4) / 100
        desk.quote(f"{bid:.2f}", f"{bid + 0.05:.2f}", size=30)
    elif choice < 0.8 and resting:
        order = draw.choice(resting)
        desk.amend(order.cl_ord_id, order.quantity + 2, show(order.price))
    elif choice < 0.88 and resting:
        desk.cancel(draw.choice(resting).cl_ord_id)
    elif choice < 0.91:
        desk.mark("HKZ", draw.randint(46, 52))
    elif choice < 0.92:
        required = draw.choice([()] * 6 + [("credit_limit",), ("max_loss", "price_collar_ticks")])
        shares = draw.choice(((), (1,), (50,), (80, 90), (100,)))
        policy = replace(state.reference.limit_policy, required=required, warn_percent=shares)
        desk.reload(limit_policy=policy)
    else:
        desk.wait(draw.choice((0.1, 0.6, 3)))
    while state.long_work.jobs:
        state.long_work.run_slice()


def warnings(desk):
    return [
        (limit.key(), limit.peak.used, limit.peak.threshold, limit.peak.at_ns)
        for name in PARTIES
        for limit in desk.party(name).limits.all
        if limit.peak
    ]


def history(folder, seed, passes_over):
    desk, draw, steps = Desk(folder, settings=RATES), random.Random(seed), []
    desk.manager.chain.passes_over_quiet_limits = passes_over
    desk.state.long_work.per_slice = WORK_PER_SLICE
    for step in range(800):
        if step % 20 == 0:
            set_a_limit(desk, draw)
        act(desk, draw)
        steps.append((desk.manager.recorder.take_events(), warnings(desk)))
    return steps


@pytest.mark.parametrize("seed", range(4))
def test_verdicts_warnings_shadows_and_blocks_are_the_same_without_it(tmp_path, seed):
    steps = history(tmp_path, seed, True)
    for step, expected in zip(steps, history(tmp_path, seed, False), strict=True):
        assert step == expected
    refusals = [each for events, _ in steps for each in events if isinstance(each, Refused)]
    assert len({each.reason for each in refusals}) >= 9
    assert any(each.shadow for each in refusals)
    assert any(warned for _, warned in steps)


def judged_in_full(desk, quantity=1, price="5.01", symbol=SERIES):
    """The settings that a purchase by A is not cleared of."""
    command = NewOrder("new", "A", symbol, True, scaled(quantity), scaled(price))
    request = requests.order_request(desk.state, desk.state.source("S"), command)
    requests.resolve(request)
    in_force = desk.party("A").limits.in_force | desk.party("ALPHA").limits.in_force
    in_force |= desk.state.required_bit
    left = limits_to_judge(request, in_force)
    names = dict(enumerate(LIMIT_SETTINGS)) | {REQUIRED_SLOT: "required"}
    return [name for slot, name in names.items() if left >> slot & 1]


def test_every_far_limit_is_passed_over_and_one_that_it_does_not_know_never_is(tmp_path):
    desk = Desk(tmp_path, settings='[limits]\nrequired = ["max_loss"]\n' + RATES)
    for name in ("A", "ALPHA"):
        desk.set(name, classes=("HKZ", "PNY"), **FAR)
        desk.set(name, code="HKZ", credit_limit=10**12, max_loss=10**12, max_traded_quantity=99)
    assert judged_in_full(desk) == judged_in_full(desk, 1, "0.620", IN_CNY) == []
    desk.set("ALPHA", close_only=True, max_order_quantity=10)
    assert judged_in_full(desk, 7) == ["close_only"]
    assert judged_in_full(desk, 8) == ["max_order_quantity", "close_only"]


@pytest.mark.parametrize("setting", ["credit_limit", "max_loss"])
def test_a_currency_with_no_rate_is_never_quiet(tmp_path, setting):
    desk = Desk(tmp_path, settings="")
    desk.set("ALPHA", **{setting: 10**12})
    assert desk.order("buy", 1, "5.00", account="A") == "accepted"
    assert desk.order("buy", 1, "0.620", IN_CNY, "A") == "MISSING_PRICE"


def test_a_profit_in_one_class_does_not_hide_the_loss_in_another(tmp_path):
    desk = Desk(tmp_path, "A,CHX50.00F7,50")
    desk.set("ALPHA", code="HKZ", max_loss=1000)
    for side, price, symbol in (("sell", "900", "CHX50.00F7"), ("buy", "6.00", SERIES)):
        other = "buy" if side == "sell" else "sell"
        assert desk.order(other, 1, price, symbol, "BETA-HOUSE", session="B") == "accepted"
        assert desk.order(side, 1, price, symbol, "A") == "accepted"
    assert desk.check("buy", 1, "0.02", "HKZ70.00C7", "B") == "LOSS_LIMIT"
    assert "has lost 1003 HKD" in desk.refusal


def test_the_bound_on_a_class_counts_all_that_has_been_laid_out_on_it(tmp_path):
    desk, cheap = Desk(tmp_path), "HKZ70.00C7"
    desk.set("ALPHA", code="HKZ", max_loss=10**6)
    assert desk.check("buy", 1, "0.02", cheap, "A") == "accepted"
    meter = desk.party("ALPHA").meter
    before = meter.outlay
    for _ in range(30):
        assert desk.order("sell", 1, "0.02", cheap, "BETA-HOUSE", session="B") == "accepted"
        assert desk.order("buy", 1, "0.02", cheap, "A") == "accepted"
    paid = 30 * (20 + desk.party("A").positions[cheap].fees.fee / ONE)
    assert (meter.outlay - before) * COARSE_UNIT / ONE == pytest.approx(paid, abs=0.1)

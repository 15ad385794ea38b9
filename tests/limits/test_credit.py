import random
from contextlib import suppress

import pytest
from msgspec.structs import replace

from strikegate.clearing.events import Posted
from strikegate.clearing.trade_bust import bust_trade
from strikegate.clearing.transfers import deposit
from strikegate.errors import InputError
from strikegate.limits.watch import JOB
from strikegate.model.commands import IMMEDIATE_OR_CANCEL
from strikegate.model.numbers import ONE, show
from strikegate.prices.feed import Update
from strikegate.state.coarse import COARSE_UNIT
from strikegate.state.long_work import WORK_PER_SLICE
from tests.clearing.house import ACCOUNTS
from tests.limits.desk import RATES, STEADY, Desk
from tests.support.messages import SERIES
from tests.support.venue import table

IN_CNY = "PNY3.00F7"
"""10,000 shares, with a close of 0.620 and a fee of 2.50."""


def test_it_adds_up_accounts_and_currencies(tmp_path):
    desk = Desk(tmp_path, "C,HKZ50.00F7,-2")
    used = 2 * 12_600 + 12_603 + 1.1 * 10 * 6202.5
    desk.set("ALPHA", credit_limit=round(used - 0.01, 2))
    assert desk.order("sell", 1, "5.00", account="A") == "accepted"
    assert desk.order("buy", 10, "0.620", IN_CNY, "B") == "CREDIT_LIMIT"
    assert desk.refusal == (
        "CREDIT_LIMIT: margin and committed premium would be 106030.5 HKD, above 106030.49, "
        "the credit limit of participant ALPHA"
    )
    desk.set("ALPHA", credit_limit=round(used, 2))
    assert desk.order("buy", 10, "0.620", IN_CNY, "B", id="b") == "accepted"
    assert desk.check("buy", 1, "0.02", "HKZ70.00C7", "A") == "CREDIT_LIMIT"
    desk.cancel("b")
    assert desk.check("buy", 1, "0.02", "HKZ70.00C7", "A") == "accepted"


@pytest.mark.parametrize("code", ["", "HKZ"])
def test_premium_that_cash_has_not_paid_for_stays_committed(tmp_path, code):
    desk = Desk(tmp_path, "B,HKD,50030")
    for account in "AB":
        desk.set(account, code=code, credit_limit=50_030)
        desk.trade(account, "BETA-HOUSE", SERIES, 10, "5.00")
    assert desk.check("buy", 1, "5.00", account="A") == "CREDIT_LIMIT"
    assert desk.check("buy", 10, "5.00", account="B") == "accepted"
    day = desk.state.markets["hkex-stock"].trading_day
    desk.manager.recorder.record(Posted(day, "deposit", "A", "HKD", 5003 * ONE))
    assert desk.check("buy", 1, "5.00", account="A") == "accepted"
    assert desk.check("buy", 1, "5.01", account="A") == "CREDIT_LIMIT"
    desk.set("ALPHA", code=code, credit_limit=50_030)
    assert desk.check("buy", 1, "5.00", account="C") == "accepted"
    desk.manager.recorder.record(Posted(day, "deposit", "A", "HKD", -ONE))
    assert desk.check("buy", 1, "5.00", account="C") == "CREDIT_LIMIT"


@pytest.mark.parametrize("setting", ["credit_limit", "max_loss"])
def test_a_missing_rate_refuses_until_a_reload_states_it(tmp_path, setting):
    desk = Desk(tmp_path, settings=STEADY)
    desk.set("ALPHA", on_breach="block", **{setting: 10**9})
    assert desk.order("buy", 1, "0.620", IN_CNY, "A") == "MISSING_PRICE"
    assert "no rate from CNY to HKD" in desk.refusal
    assert desk.check("buy", 1, "5.00", account="A") == "accepted"
    desk.give("B", IN_CNY, -1)
    desk.mark(IN_CNY, "0.630")
    assert desk.check("buy", 1, "5.00", account="A") == "MISSING_PRICE"
    assert desk.check("buy", 1, "0.630", IN_CNY, "B") == "accepted"  # It closes.
    desk.reload(limit_policy=replace(desk.state.reference.limit_policy, rates={"CNY": ONE}))
    assert desk.check("buy", 1, "0.620", IN_CNY, "A") == "accepted"


def test_what_lowers_the_risk_passes_when_over_the_limit(tmp_path):
    desk = Desk(tmp_path, "A,HKZ50.00F7,-10 B,HKZ50.00F7,10 B,HKZ55.00F7,-10 C,HKZ50.00F7,3")
    assert desk.order("buy", 2, "4.00", account="C", id="c") == "accepted"
    desk.set("ALPHA", credit_limit=0)
    assert desk.check("buy", 10, "7.00", account="A") == "accepted"
    # One that goes on to open passes only while it frees more margin, 126,000, than it costs.
    assert desk.check("buy", 17, "7.00", account="A") == "accepted"
    assert desk.check("buy", 18, "7.00", account="A") == "CREDIT_LIMIT"
    assert desk.check("sell", 1, "5.00", account="A") == "CREDIT_LIMIT"
    # The 55 call turns 12,600 of margin into a spread's 5,000, which is worth its 3,003.
    assert desk.check("buy", 10, "3.00", "HKZ55.00F7", "A") == "accepted"
    assert desk.check("buy", 10, "4.00", "CHX50.00F7", "A") == "CREDIT_LIMIT"
    # Selling the long leg of a spread closes a position, but leaves the other one bare.
    assert desk.check("sell", 1, "5.00", account="B") == "CREDIT_LIMIT"
    assert desk.combination(10, "-2.00", "B", **{SERIES: -1, "HKZ55.00F7": 1}) == "accepted"
    assert desk.check("sell", 3, "5.00", account="C") == "accepted"
    assert desk.amend("c", 2, "4.01") == "CREDIT_LIMIT"
    assert desk.amend("c", 2, "3.99") == "accepted"


@pytest.mark.parametrize("has_rate", [True, False])
def test_closing_at_any_price_does_not_pass(tmp_path, has_rate):
    holdings = "A,CHX50.00F7,-5 B,CHX50.00F7,-5 B,CHX,2500 C,CHX50.00F7,5 C,PNY3.00F7,-1"
    desk = Desk(tmp_path, holdings, RATES * has_rate + STEADY)
    desk.set("ALPHA", credit_limit=0)
    refused = "CREDIT_LIMIT" if has_rate else "MISSING_PRICE"
    # B's calls are covered, and free no margin. The mark is 4, and the share is at 50.
    assert desk.order("buy", 5, "7.00", "CHX50.00F7", "B", id="b") == "accepted"
    assert desk.amend("b", 5, "7.01") == refused
    assert desk.refusal.endswith("nearer the mark") == has_rate
    # A's free 14 a share, of which the fee takes a little.
    assert desk.check("buy", 5, "13.99", "CHX50.00F7", "A") == "accepted"
    assert desk.check("buy", 5, "14.00", "CHX50.00F7", "A") == refused
    assert desk.check("sell", 5, "0.02", "CHX50.00F7", "C") == "accepted"


def test_closing_a_spread_at_any_price_does_not_pass(tmp_path):
    desk = Desk(tmp_path, "A,CHX50.00F7,-5 A,CHX50.00L7,5")
    desk.set("ALPHA", credit_limit=0)
    legs = {"CHX50.00F7": 1, "CHX50.00L7": -1}
    # By the marks it fetches 3, and the legs have 3 and 4.50 of room.
    assert desk.combination(5, "4.51", "A", **legs) == "CREDIT_LIMIT"
    assert desk.combination(5, "4.50", "A", **legs) == "accepted"


def test_a_party_over_its_limit_cannot_open_for_nothing_to_close_again(tmp_path):
    no_fee = "[rulebooks.hkex-stock.clearing.tariffs.HKD]\nstandard = [0, 0]\n"
    desk = Desk(tmp_path, "A,CHX,2500 A,HKZ50.00F7,-1", no_fee)
    assert desk.order("sell", 2, "0.02", "CHX50.00F7", "A", id="a") == "accepted"
    assert desk.recount("ALPHA")[0] == 12_600 * ONE  # The shares cover it.
    desk.set("ALPHA", credit_limit=0)
    assert desk.check("sell", 1, "0.02", "CHX50.00F7", "A") == "CREDIT_LIMIT"
    assert desk.amend("a", 2, "0.03") == "accepted"


def test_one_short_position_excuses_only_one_hedge(tmp_path):
    desk = Desk(tmp_path, "A,HKZ50.00F7,-10 B,HKZ50.00F7,-10")
    desk.set("ALPHA", credit_limit=0)
    assert desk.order("buy", 10, "3.00", "HKZ55.00F7", "A", id="a") == "accepted"
    assert desk.check("buy", 10, "3.00", "HKZ55.00F7", "A") == "CREDIT_LIMIT"
    assert desk.check("buy", 10, "3.50", "HKZ55.00G7", "A") == "CREDIT_LIMIT"
    assert desk.amend("a", 10, "3.05") == "accepted"
    desk.cancel("a")
    assert desk.check("buy", 10, "3.50", "HKZ55.00G7", "A") == "accepted"
    hedge = {"HKZ55.00F7": 1, "HKZ70.00C7": 1}
    assert desk.combination(10, "3.02", "B", **hedge) == "accepted"
    assert desk.combination(10, "3.02", "B", **hedge) == "CREDIT_LIMIT"


def test_another_accounts_margin_follows_the_prices(tmp_path):
    desk = Desk(tmp_path, "A,HKZ50.00F7,-10")
    desk.set("ALPHA", credit_limit=126_000 + 23)
    assert desk.check("buy", 1, "0.02", "HKZ70.00C7", "B") == "accepted"
    desk.mark(SERIES, "5.01")
    assert desk.check("buy", 1, "0.02", "HKZ70.00C7", "B") == "CREDIT_LIMIT"
    desk.set("ALPHA", credit_limit=250_000)
    assert desk.check("buy", 1, "0.02", "HKZ70.00C7", "B") == "accepted"
    desk.mark("HKZ", 70)
    assert desk.check("buy", 1, "0.02", "HKZ70.00C7", "B") == "CREDIT_LIMIT"


def test_an_account_that_a_reload_moves_takes_its_credit_along(tmp_path):
    desk = Desk(tmp_path, "A,HKZ50.00F7,-1")
    for name in ("ALPHA", "BETA"):
        desk.set(name, credit_limit=12_600)
    assert desk.check("buy", 1, "5.00", account="B") == "CREDIT_LIMIT"
    first, *others = desk.state.reference.accounts
    desk.reload(accounts=(replace(first, participant="BETA"), *others))
    assert desk.check("buy", 1, "5.00", account="B") == "accepted"
    assert desk.check("buy", 1, "5.00", account="BETA-HOUSE") == "CREDIT_LIMIT"


def test_an_account_that_a_reload_adds_is_counted(tmp_path):
    desk = Desk(tmp_path)
    desk.set("ALPHA", credit_limit=5003)
    accounts = desk.state.reference.accounts
    desk.reload(accounts=(*accounts, replace(accounts[0], name="NEW", holder="NEW")))
    assert desk.order("buy", 1, "5.00", account="NEW") == "accepted"
    assert desk.order("buy", 1, "5.00", account="A") == "CREDIT_LIMIT"


MARKS = {
    SERIES: "5.00",
    "HKZ55.00F7": "3.00",
    "HKZ45.00R7": "2.40",
    "HSI20000C7": "450",
    "HSI20000O7": "440",
    "MHI20000C7": "450",
    IN_CNY: "0.620",
}
TRADERS = ("A", "B", "SCANNED", "OMNIBUS")


def near_the_mark(desk, draw, symbol, way):
    tick = desk.state.series[symbol].option_class.tick
    return show(desk.state.series[symbol].close + way * draw.randint(0, 3) * tick)


def assert_bounds_each_class(meter):
    """Each account's bound, and not only their sum, which has room to hide a fault."""
    for tally in meter.tallies:
        losses = [tally.valuer.loss(tally.account, code) for code in ("HKZ", "HSI", "MHI", "PNY")]
        assert (tally.outlay + tally.credit_bound) * COARSE_UNIT >= max(losses)
    assert meter.outlay == sum(tally.outlay for tally in meter.tallies)


@pytest.mark.parametrize("seed", range(4))
def test_no_order_of_fills_passes_the_limit_and_the_sums_equal_a_recount(tmp_path, seed):
    draw, limit = random.Random(seed), 600_000 * ONE
    cash = " ".join(f"{name},{code},900000" for name in TRADERS[2:] for code in ("HKD", "CNY"))
    header, *rows = table("classes").splitlines()
    styles = [row + (",futures" if row.startswith("MHI") else ",") for row in rows]
    desk = Desk(tmp_path, cash, classes="\n".join([f"{header},premium_style", *styles]))
    desk.set("ALPHA", credit_limit=600_000, max_loss=10**9)
    state, verdicts = desk.state, set()
    meter, allowed = state.meters.of(desk.party("ALPHA")), limit
    sums = [meter.exact(is_loss, "") for is_loss in (False, True)]
    for _ in range(120):
        resting = [order for order in state.orders.values() if order.source.name == "S"]
        choice, used_before = draw.random(), desk.recount("ALPHA")[0]
        if choice < 0.55 or not resting:
            symbol, side = draw.choice(list(MARKS)), draw.choice(("buy", "sell"))
            price = near_the_mark(desk, draw, symbol, -1 if side == "buy" else 1)
            verdicts.add(desk.order(side, draw.randint(1, 12), price, symbol, draw.choice(TRADERS)))
            went_over = desk.refusal == "" and desk.recount("ALPHA")[0] > max(limit, used_before)
            if went_over:  # Only a purchase that lowers the risk may reserve beyond it.
                assert side == "buy" or desk.recount("ALPHA")[0] - used_before < 200 * ONE
                allowed = max(allowed, desk.recount("ALPHA")[0])
        elif choice < 0.65:
            desk.cancel(draw.choice(resting).cl_ord_id)
        else:
            order = draw.choice(resting)
            terms = draw.randint(1, order.leaves), show(order.price), order.symbol(), "BETA-HOUSE"
            desk.order(
                "sell" if order.is_buy else "buy",
                *terms,
                session="B",
                time_in_force=IMMEDIATE_OR_CANCEL,
            )
            assert desk.recount("ALPHA")[0] <= used_before
        credit, loss = desk.recount("ALPHA")
        assert credit <= allowed
        assert meter.credit_bound * COARSE_UNIT >= credit
        assert meter.loss_bound * COARSE_UNIT >= loss
        assert_bounds_each_class(meter)
        meter.sums = sums
        for each, expected in zip(sums, (credit, loss), strict=True):
            for tally in list(each.unread):
                each.read(state, tally)
            assert each.amount() == expected
    assert {"accepted", "CREDIT_LIMIT"} <= verdicts
    assert state.last_trade_id > 15


@pytest.mark.parametrize("seed", range(3))
def test_the_sums_equal_a_recount_whatever_moves_them(tmp_path, seed):
    draw = random.Random(seed)
    desk = Desk(tmp_path, "A,HKZ50.00F7,7 B,HSIH7,-2 B,HKZ,3000 B,HKZ55.00F7,-5", RATES)
    desk.set("ALPHA", credit_limit=10**9, max_loss=10**9)
    state, days = desk.state, iter(range(2, 6))

    def order():
        symbol, side = draw.choice(list(MARKS)), draw.choice(("buy", "sell"))
        price = near_the_mark(desk, draw, symbol, draw.choice((-1, 1)))
        desk.order(side, draw.randint(1, 9), price, symbol, draw.choice(("A", "B", "BETA-HOUSE")))

    def spread():
        way = draw.choice((-1, 1))
        legs = {SERIES: way, "HKZ55.00F7": -way}
        desk.combination(draw.randint(1, 5), 2 * way, draw.choice(("A", "BETA-HOUSE")), **legs)

    def next_day():
        if day := next(days, None):
            desk.go(f"03-0{day} 10:00")

    actions = [
        *[order] * 10,
        *[spread] * 3,
        lambda: desk.mark("HKZ", draw.randint(44, 54)),
        lambda: desk.mark("HSIH7", draw.randint(19_000, 21_000)),
        lambda: desk.mark(SERIES, draw.randint(4, 6)),
        lambda: bust_trade(desk.house, draw.randint(1, state.last_trade_id + 1)),
        lambda: deposit(desk.house, "A", "HKD", draw.randint(1, 9) * 10_000 * ONE),
        desk.reload,
        next_day,
    ]
    for _ in range(120):
        with suppress(InputError):
            draw.choice(actions)()
        own = desk.party("C")
        meter = state.meters.ready(desk.party("ALPHA"), own)
        credit, loss = desk.recount("ALPHA")
        assert meter.credit_bound * COARSE_UNIT >= credit
        assert meter.loss_bound * COARSE_UNIT >= loss
        assert_bounds_each_class(meter)
        for is_loss, expected in ((False, credit), (True, loss)):
            meter.exact(is_loss, "").renew(state, own.tally)
            assert meter.exact(is_loss, "").amount() == expected
    assert state.last_trade_id > 5


def large_participant(folder, count):
    names = [f"N{number}" for number in range(count)]
    accounts = ACCOUNTS + "".join(f"{name},ALPHA,house,,\n" for name in names)
    holdings = " ".join(f"{name},HKZ50.00F7,-1" for name in names)
    desk = Desk(folder, holdings, RATES + STEADY, accounts=accounts)
    desk.state.long_work.per_slice = WORK_PER_SLICE
    return desk


def test_a_large_participant_is_valued_in_slices(tmp_path):
    desk = large_participant(tmp_path, 400)
    long_work, valued = desk.state.long_work, []

    def catch_up():
        desk.wait(1)
        while long_work.jobs:
            before = dict(sums_read())
            assert long_work.run_slice() == JOB
            valued.append(sum(before.get(k) is not v for k, v in sums_read()))
            desk.wait(0)

    def sums_read():
        meter = desk.party("ALPHA").meter
        return [
            ((each, tally), reading)
            for each in (meter.sums if meter else ())
            for tally, reading in each.readings.items()
        ]

    def verdict():
        desk.wait(0.001)
        before = dict(sums_read())
        found = desk.check("buy", 1, "0.02", "HKZ70.00C7", "A")
        valued.append(sum(before.get(k) is not v for k, v in sums_read()))
        return found

    desk.set("ALPHA", credit_limit=400 * 12_600 + 23, max_loss=400 * 20)
    assert verdict() == "LOSS_LIMIT"
    assert "try again shortly" in desk.refusal
    catch_up()
    assert verdict() == "accepted"
    for _ in range(50):
        desk.mark(SERIES, "5.01")
        desk.wait(0.001)
    assert len(long_work.jobs) <= 1
    catch_up()
    assert verdict() == "CREDIT_LIMIT"
    assert f"would be {400 * 12_610 + 23} HKD" in desk.refusal
    desk.mark(SERIES, "7.00")
    catch_up()
    assert verdict() == "LOSS_LIMIT"
    assert f"has lost {400 * 2000} HKD" in desk.refusal
    assert max(valued) <= WORK_PER_SLICE // 2
    desk.restart()
    assert desk.check("buy", 1, "0.02", "HKZ70.00C7", "A") == "LOSS_LIMIT"
    assert "has lost" in desk.refusal


@pytest.mark.parametrize(
    ("setting", "limit", "reason"),
    [("credit_limit", 8_000_000, "CREDIT_LIMIT"), ("max_loss", 1_000_000, "LOSS_LIMIT")],
)
def test_a_large_participant_adds_only_a_tenth_until_a_jump_is_counted(
    tmp_path, setting, limit, reason
):
    desk = large_participant(tmp_path, 400)

    def let_pass(seconds):
        desk.wait(seconds)
        while desk.state.long_work.jobs:
            desk.state.long_work.run_slice()

    def buy(account):
        """A 25th of the limit."""
        desk.wait(0.001)
        return desk.order("buy", limit // 25 // 4000, "8.00", "CHX50.00L7", account)

    desk.set("ALPHA", on_breach="block", **{setting: limit})
    let_pass(1)
    desk.mark("HKZ", 70)  # Each short call is now 20,000 in the money.
    assert [buy(account) for account in ("N1", "N2", "N3")] == ["accepted"] * 2 + [reason]
    assert "try again shortly" in desk.refusal
    assert desk.check("buy", 1, "7.00", account="N4") == "accepted"  # It closes.
    assert not desk.party("ALPHA").blocks
    let_pass(0.001)
    assert desk.check("buy", 1, "4.00", "CHX50.00F7", "A") in (reason, "BLOCKED")
    assert "try again" not in desk.refusal


@pytest.mark.parametrize(("symbol", "price"), [("HKZ", 70), ("HKZ50.00F7", 25)])
def test_a_jump_from_the_feed_cuts_the_rest_short_with_no_other_event(tmp_path, symbol, price):
    desk = large_participant(tmp_path, 2000)

    def let_pass(seconds):
        desk.wait(seconds)
        while desk.state.long_work.jobs:
            desk.state.long_work.run_slice()

    desk.set("ALPHA", on_breach="block", max_loss=1_000_000)
    let_pass(0.001)  # Valuing so many earns a rest of over a second.
    desk.core.feed.take([Update(symbol, price * ONE)], False)
    assert not desk.party("ALPHA").blocks
    let_pass(0.251)
    assert desk.party("ALPHA").blocks

"""Many orders leave the market at once, and are ended in slices."""

import pytest
from msgspec.structs import replace

from strikegate.model.commands import Selection
from strikegate.model.events import OrderEnded, OrderScope
from strikegate.prices.controls import set_reference_price
from strikegate.trading import controls, quotes
from strikegate.trading.reference_data import load_reference
from tests.counterparty.bench import Bench
from tests.support.core import CoreFixture, scaled
from tests.support.messages import NOW, SERIES, order

PER_SLICE, COUNT = 5, 40


@pytest.fixture
def venue():
    """Forty bids of ALPHA-HOUSE's at 4.90, and one of BETA's behind them."""
    fixture = CoreFixture()
    fixture.manager.long_work.per_slice, fixture.manager.long_work.spent = PER_SLICE, 0
    for number in range(COUNT):
        fixture.order("buy", 1, "4.90", id=f"o{number}")
    fixture.order("buy", 2, "4.80", account="BETA-HOUSE", session="B", id="beta")
    fixture.events()
    return fixture


def kill(fixture):
    return controls.set_kill_switch(fixture.manager, "account", "ALPHA-HOUSE", True)


def ended(fixture):
    return [each for each in fixture.events() if isinstance(each, OrderEnded)]


def finish(fixture):
    """The orders that each slice ends."""
    slices = []
    while fixture.manager.long_work.jobs:
        fixture.manager.long_work.run_slice()
        slices.append(ended(fixture))
    assert not fixture.state.sweeps.pending
    return slices


def trades_in_the_end(fixture):
    while fixture.manager.long_work.jobs:
        fixture.manager.long_work.run_slice()
    return fixture.trades()


def test_the_kill_switch_answers_at_once_and_its_orders_end_a_slice_at_a_time(venue):
    assert kill(venue) == COUNT
    assert not ended(venue)
    slices = finish(venue)
    assert max(map(len, slices)) == 3  # Half of what a step may do.
    ends = [each for one in slices for each in one]
    assert [each.order_id for each in ends] == list(range(1, COUNT + 1))
    assert {each.cause.split(":")[0] for each in ends} == {"TRADING_STOPPED"}
    assert venue.book() == [("beta", 2)]


@pytest.mark.parametrize("terms", [{}, {"time_in_force": "fok"}, {"is_market": True}])
def test_an_order_that_waits_for_its_slice_cannot_trade(venue, terms):
    kill(venue)
    price = None if "is_market" in terms else "4.80"
    assert venue.order("sell", 2, price, account="MAKER-1", session="M", **terms) == "accepted"
    assert trades_in_the_end(venue) == [(2, "4.80")]


def test_what_waits_is_not_shown_and_does_not_fill_a_fill_or_kill(venue):
    kill(venue)
    venue.order("sell", 3, "4.80", account="MAKER-1", session="M", time_in_force="fok")
    shown = venue.state.series[SERIES].book
    while not venue.state.sweeps.clear(shown):
        pass
    assert [(level.price, level.quantity) for level in shown.bids.levels] == [(scaled("4.80"), 2)]
    assert trades_in_the_end(venue) == []


def test_releasing_the_switch_revives_nothing_and_spares_new_orders(venue):
    kill(venue)
    controls.set_kill_switch(venue.manager, "account", "ALPHA-HOUSE", False)
    assert venue.amend("o7", 1, "4.95") == venue.cancel("o8") == "TOO_LATE"
    assert [each.order_id for each in ended(venue)] == [8, 9]
    venue.order("buy", 1, "4.85", id="new")
    finish(venue)
    assert venue.book() == [("new", 1), ("beta", 2)]


def test_a_reload_in_the_middle_changes_nothing(venue):
    kill(venue)
    for _ in range(3):
        venue.manager.long_work.run_slice()
    reference = venue.state.reference
    assert load_reference(venue.manager, replace(reference, accounts=reference.accounts[::-1]))
    venue.order("sell", 1, "4.80", account="MAKER-1", session="M")
    assert trades_in_the_end(venue) == [(1, "4.80")]
    assert venue.book() == [("beta", 1)]


def test_the_close_expires_orders_in_slices(venue):
    venue.order("buy", 1, "4.70", id="stays", time_in_force="gtc")
    venue.at("2027-03-01T16:00:00+08:00")
    assert not ended(venue)
    assert {each.status for one in finish(venue) for each in one} == {"expired"}
    assert venue.book() == [("stays", 1)]


def test_a_band_that_moves_sweeps_what_is_outside_it(venue):
    set_reference_price(venue.manager, SERIES, scaled("1.85"))
    assert not ended(venue)
    venue.order("sell", 1, "4.80", account="MAKER-1", session="M")
    assert trades_in_the_end(venue) == [(1, "4.80")]
    assert venue.book() == [("beta", 1)]


def test_many_short_cancels_in_one_step_share_its_budget(venue):
    for account in "ALPHA-BIG1", "ALPHA-BIG2":
        for _ in range(PER_SLICE - 2):
            assert venue.order("sell", 1, "6.00", "HKZ50.00I7", account) == "accepted", (
                venue.refusal
            )
    for account in "ALPHA-BIG1", "ALPHA-BIG2":
        controls.set_kill_switch(venue.manager, "account", account, True)
    assert len(ended(venue)) == PER_SLICE - 2
    assert sum(map(len, finish(venue))) == PER_SLICE - 2


def busy_bench(folder):
    bench = Bench(folder)
    bench.manager.long_work.per_slice, bench.manager.long_work.spent = PER_SLICE, 0
    for number in range(COUNT):
        bench.ask("TRADER", "D", order(f"o{number}", quantity=1, price="4.90"))
    return bench


def test_a_sessions_later_request_waits_for_its_mass_cancel_and_another_sessions_does_not(tmp_path):
    bench = busy_bench(tmp_path)
    bench.sent.clear()
    bench.send("TRADER", "q", {11: "all", 530: 7, 60: NOW})
    bench.send("TRADER", "D", order("later", price="4.90"))
    bench.ask("MM", "D", order("other", "sell", price="4.90", account="MAKER-1"))
    told = [(each[56], each.msg_type, each.get(150)) for each in bench.sent]
    own = [each[1:] for each in told if each[0] == "TRADER"]
    assert own == [("r", None), *[("8", "4")] * COUNT, ("8", "0"), ("8", "F")]
    assert next(each for each in bench.sent if each.msg_type == "r")[533] == str(COUNT)
    # An ExecID counts events, so it shows which came first.
    accepted = next(each for each in bench.sent if each.get(11) == "other")
    assert int(accepted[17]) < min(int(each[17]) for each in bench.sent if each.get(150) == "4")


def test_after_a_crash_in_the_middle_the_next_gateway_finishes_the_work(tmp_path):
    bench = busy_bench(tmp_path)
    controls.set_kill_switch(bench.manager, "participant", "ALPHA", True)
    for _ in range(3):
        bench.engine.flush()
    gateway, engine = bench.recovered()
    assert 0 < len(gateway.state.orders) < COUNT
    gateway.advance(bench.now_ns)
    engine.start()
    while gateway.has_work():
        engine.flush()
    assert not gateway.state.orders
    assert not gateway.state.sweeps.pending


def test_a_long_mass_status_lets_others_trade_and_keeps_its_place(tmp_path):
    bench = busy_bench(tmp_path)
    bench.sent.clear()
    bench.send("TRADER", "AF", {584: "all", 585: 7})
    bench.send("TRADER", "D", order("later", price="4.00"))
    bench.ask("MM", "D", order("other", "sell", 1, "4.90", account="MAKER-1"))
    own = [each for each in bench.sent if each[56] == "TRADER"]
    assert [each[150] for each in own] == ["I", "F", *"I" * (COUNT - 1), "0"]
    assert [each.get(912) for each in own[-3:]] == [None, "Y", None]


def test_an_order_cannot_be_amended_into_a_bands_sweep(venue):
    set_reference_price(venue.manager, SERIES, scaled("1.85"))
    set_reference_price(venue.manager, SERIES, None)
    assert venue.amend("beta", 2, "4.90", session="B") == "MAX_FLUCTUATION"
    finish(venue)
    assert venue.amend("beta", 2, "4.90", session="B") == "accepted"


def test_of_two_sweeps_the_first_gives_the_cause(venue):
    kill(venue)
    venue.manager.sweep(OrderScope(session="S"), "MASS_CANCEL: later")
    assert {each.cause[:7] for one in finish(venue) for each in one} == {"TRADING"}


def test_a_long_quote_cancel_takes_effect_at_once_and_spares_the_next_quote():
    fixture = CoreFixture()
    fixture.manager.long_work.per_slice = 1
    assert fixture.quote("4.95", "5.05") == "accepted"
    quotes.withdraw(fixture.manager, fixture.state.source("M"), "MAKER-1", [Selection()])
    assert fixture.state.sweeps.pending
    fixture.order("buy", 1, "5.05", time_in_force="ioc")
    assert fixture.quote("4.90", "5.00") == "accepted"
    assert trades_in_the_end(fixture) == []
    assert [each.price for each in fixture.state.orders.values()] == [scaled("4.90"), scaled("5")]

"""A verdict that was waited for is the one that a single step would have given."""

import re
from decimal import Decimal
from functools import partial

import pytest
from msgspec.structs import replace

from strikegate.model.numbers import ONE
from strikegate.model.reference import PositionLimitOverride
from strikegate.monitoring.build import BUILD
from strikegate.state.exact_sums import market_stamp
from strikegate.state.long_work import finish
from strikegate.state.waits import Wait
from strikegate.trading.controls import set_position_limit
from strikegate.trading.recheck import MOST_VALUED, recheck_resting_orders
from strikegate.trading.reference_data import load_reference
from tests.support.combinations import CombinationFixture
from tests.support.large_accounts import index_series, large_tables, stock_series
from tests.support.venue import copy_venue
from tests.trading.test_bounded_steps import calls_in

PER_SLICE = 20
CENT = Decimal("0.01")
KINDS = {
    "formula": (stock_series, {}),
    "stock arrays": (stock_series, {"method": "risk-array"}),
    "index": (index_series, {}),
    "omnibus index": (index_series, {"omnibus": "yes"}),
}


class Large(CombinationFixture):
    def __init__(self, folder, kind="formula", count=100):
        listing, terms = KINDS[kind]
        self.prices = listing(count)
        folder.mkdir(exist_ok=True)
        super().__init__(copy_venue(folder, **large_tables(self.prices, **terms)))
        self.account = self.state.accounts["LARGE"]
        self.root, self.spot = ("HKZ", 48) if listing is stock_series else ("HSI", 20_000)
        self.give("LARGE", "HKD", 1, "currency")
        self.shorts, self.longs = (
            [symbol for symbol, each in self.account.positions.items() if each.quantity * way > 0]
            for way in (-1, 1)
        )
        self.state.long_work.per_slice = PER_SLICE

    def sale(self, act=None, symbol=None):
        symbol = symbol or self.shorts[0]
        return partial(act or self.check, "sell", 1, self.prices[symbol], symbol, "LARGE")

    def in_one_step(self, request):
        self.state.long_work.per_slice = 0
        verdict = request()
        self.state.long_work.per_slice = PER_SLICE
        return verdict

    def fund(self, request, spare=0):
        """Give the account what the request needs, and `spare` more."""
        cash = Decimal(self.account.funds("HKD").cash) / ONE
        self.give("LARGE", "HKD", 1 - cash, "currency")
        assert self.in_one_step(request) == "INSUFFICIENT_FUNDS"
        needed = Decimal(re.search(r"needs ([\d.]+)", self.refusal)[1])
        self.give("LARGE", "HKD", needed + spare - 1, "currency")

    def waited(self, request, meanwhile=lambda pause: None):
        """The verdict. `meanwhile` is called in each pause, with its number from 0."""
        wait, self.pauses = Wait(self.state), 0
        steps = wait.until_done(request)
        try:
            while True:
                next(steps)
                meanwhile(self.pauses)
                self.pauses += 1
                assert self.pauses < 50_000
        except StopIteration as end:
            wait.end()
            while self.state.long_work.jobs:
                self.state.long_work.run_slice()
            return end.value

    def at_pause(self, request, number, change):
        verdict = self.waited(request, lambda pause: pause == number and change())
        assert self.pauses > number
        return verdict


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize(("spare", "verdict"), [(0, "accepted"), (-CENT, "INSUFFICIENT_FUNDS")])
def test_the_last_cent_decides_at_the_prices_of_when_it_began(tmp_path, kind, spare, verdict):
    venue = Large(tmp_path, kind)
    venue.fund(venue.sale(), spare)

    def tick(pause):
        venue.price(venue.root, price=venue.spot * (1.02 if pause % 2 else 0.97))

    assert venue.waited(venue.sale(), tick) == verdict
    assert venue.pauses > 3
    assert venue.account.wait is None and not venue.account.participant.waits


def sell_more(venue):
    assert venue.order("sell", 1, "5.00", venue.shorts[1], "LARGE", session="OTHER") == "accepted"


def raise_the_formula(venue):
    books = []
    for book in venue.state.reference.rulebooks:
        if formula := book.clearing.formula:
            formula = replace(formula, basic_percent=formula.basic_percent + 5)
            book = replace(book, clearing=replace(book.clearing, formula=formula))
        books.append(book)
    assert load_reference(venue.manager, replace(venue.state.reference, rulebooks=tuple(books)))


CHANGES = {
    "a correction of a leg": lambda venue: venue.give("LARGE", venue.shorts[-1], -5),
    "a new leg": lambda venue: venue.give("LARGE", "CHX50.00F7", -5),
    "short shares": lambda venue: venue.give("LARGE", "CHX", -1000, "share"),
    "a withdrawal": lambda venue: venue.give("LARGE", "HKD", -1, "currency"),
    "an order that cannot wait": sell_more,
    "a reload": raise_the_formula,
}


@pytest.mark.parametrize("change", CHANGES)
@pytest.mark.parametrize("part", [0, 0.1, 0.5, 1])
def test_a_change_to_the_account_in_any_pause_counts(tmp_path, change, part):
    venue = Large(tmp_path)
    venue.fund(venue.sale())
    venue.price("HKZ", price=48.01)
    venue.fund(venue.sale(symbol=venue.shorts[1]))
    venue.fund(venue.sale(), 3000 if change == "an order that cannot wait" else 0)
    assert venue.waited(venue.sale()) == "accepted"
    number = int(part * (venue.pauses - 1))
    verdict = venue.at_pause(venue.sale(), number, lambda: CHANGES[change](venue))
    assert verdict == "INSUFFICIENT_FUNDS"


def test_fills_of_its_working_orders_do_not_make_it_begin_again(tmp_path):
    venue = Large(tmp_path)
    venue.give("LARGE", "HKD", 10**9, "currency")
    assert venue.order("sell", 50, "5.00", venue.shorts[1], "LARGE") == "accepted"
    venue.fund(venue.sale())
    assert venue.waited(venue.sale()) == "accepted"
    quiet = venue.pauses

    def trade(_):
        venue.order("buy", 1, "5.00", venue.shorts[1], "BETA-HOUSE", session="B")

    assert venue.waited(venue.sale(), trade) == "accepted"
    assert venue.pauses <= quiet and len(venue.trades()) == venue.pauses


def test_two_requests_take_turns_and_cannot_spend_the_same_cash(tmp_path):
    venue, verdicts = Large(tmp_path), {}
    venue.fund(venue.sale())

    def enter(name):
        verdicts[name] = venue.sale(venue.order)(session=name, id=name)
        return 0

    jobs = [venue.state.waits.wait_for(partial(enter, name)) for name in ("first", "second")]
    while jobs := [each for each in jobs if next(each, None) is not None]:
        assert venue.check("buy", 1, "5.00", account="SMALL") == "accepted"
        assert venue.account.wait in (None, *venue.account.participant.waits[:1])
    assert verdicts == {"first": "accepted", "second": "INSUFFICIENT_FUNDS"}


def test_an_order_that_needs_no_figure_queues_behind_one_that_does(tmp_path):
    venue, verdicts = Large(tmp_path), []
    venue.give("LARGE", "HKD", 10**7, "currency")

    def sell(quantity):
        verdicts.append((quantity, venue.order("sell", quantity, "5.00", venue.shorts[0], "LARGE")))
        return 0

    large, small = (venue.state.waits.wait_for(partial(sell, each)) for each in (1000, 1))
    next(large)
    jobs = [small, large]
    while jobs := [each for each in jobs if next(each, None) is not None]:
        pass
    assert verdicts == [(1000, "INSUFFICIENT_FUNDS"), (1, "accepted")]


def test_a_closing_order_is_judged_by_two_figures_at_the_same_prices(tmp_path):
    venue = Large(tmp_path, "index")
    symbol = next(each for each in venue.shorts if each[-2] > "M")
    venue.give("LARGE", "HKD", 10**6, "currency")

    def buy(price):
        return partial(venue.check, "buy", 1, price, symbol, "LARGE")

    prices = range(10, 4000, 100)
    dearest = max(each for each in prices if venue.in_one_step(buy(each)) == "accepted")
    while venue.in_one_step(buy(dearest + 1)) == "accepted":
        dearest += 1
    for price, verdict in (dearest, "accepted"), (dearest + 1, "INSUFFICIENT_FUNDS"):
        venue.price("HSI", price=20_000)

        def tick(pause):
            venue.price("HSI", price=20_000 + (pause % 7) * 40)

        assert venue.waited(buy(price), tick) == verdict
    # By then the first figure has read this leg. A fall in its price is not the order's doing.
    venue.price("HSI", price=20_000)
    fall = partial(venue.price, venue.shorts[0], price=int(venue.prices[venue.shorts[0]]) - 100)
    assert venue.waited(buy(dearest + 1)) == "INSUFFICIENT_FUNDS"
    assert venue.at_pause(buy(dearest + 1), venue.pauses * 6 // 10, fall) == "INSUFFICIENT_FUNDS"


def test_the_figures_of_one_request_share_their_legs_prices(tmp_path):
    venue = Large(tmp_path)
    margin, wait = venue.core.clearing.accounting.margin, Wait(venue.state)
    position = venue.account.positions[venue.shorts[0]]
    first = finish(wait.until_done(partial(margin, position, 0, 0)))
    for symbol in venue.shorts:
        venue.price(symbol, price=25)
    # By the formula, a working purchase changes nothing.
    assert (
        finish(wait.until_done(partial(margin, position, 1, 0))) == first < margin(position, 0, 0)
    )


def test_a_fill_at_a_loss_while_the_loss_is_added_up_counts(tmp_path):
    venue = Large(tmp_path)
    venue.give("LARGE", "HKD", 10**9, "currency")
    symbol = "HKZ50.00F7"
    assert venue.order("buy", 100, "7.00", symbol, "LARGE") == "accepted"
    venue.limit(
        "LARGE", max_loss=venue.state.meters.valuer.loss(venue.account, "") // ONE + 100_000
    )
    assert venue.waited(venue.sale()) == "accepted"
    losses = venue.account.meter.exact(True, "")
    losses.forget(venue.account.tally)
    assert venue.waited(venue.sale()) == "accepted"
    losses.forget(venue.account.tally)

    def trade():  # Each contract loses 2,000 against its mark of 5.00.
        venue.order("sell", 100, "7.00", symbol, "BETA-HOUSE", session="B")

    assert venue.at_pause(venue.sale(), venue.pauses - 2, trade) == "LOSS_LIMIT"


def test_an_accounts_own_loss_limit_waits_after_a_jump_and_does_not_refuse(tmp_path):
    venue = Large(tmp_path)
    venue.give("LARGE", "HKD", 10**9, "currency")
    venue.price("HKZ", price=55)
    loss = venue.state.meters.valuer.loss(venue.account, "") // ONE
    venue.limit("LARGE", max_loss=loss + 1)
    venue.price("HKZ", price=48)
    venue.waited(venue.sale())
    venue.price("HKZ", price=55)
    large_sale = partial(venue.check, "sell", 500, "5.00", venue.shorts[0], "LARGE")
    assert venue.waited(large_sale) == "accepted"


def test_deltas_are_counted_again_after_a_jump_in_a_pause(tmp_path):
    venue = Large(tmp_path, "index")
    venue.give("LARGE", "HKD", 10**9, "currency")
    exposure = venue.account.positions[venue.shorts[0]].exposure
    unit = venue.state.classes["HSI"].limit_unit
    used = {}
    for price in 15_000, 20_000:
        venue.price("HSI", price=price)
        venue.state.refresh_deltas(exposure)
        used[price] = max(exposure.long, exposure.short) // unit
    assert used[15_000] > used[20_000] + 10
    override = PositionLimitOverride("holder", "LARGE", "HSI", used[15_000] - 2)
    set_position_limit(venue.manager, override)
    put = next(each for each in venue.shorts if each[-2] > "M")
    venue.price("HSI", price=22_000)
    assert venue.waited(venue.sale(symbol=put)) == "accepted"
    venue.price("HSI", price=20_000)
    jump = partial(venue.price, "HSI", price=15_000)
    assert venue.at_pause(venue.sale(symbol=put), 2, jump) == "POSITION_LIMIT"


def test_a_count_of_deltas_is_all_at_prices_from_after_a_jump(tmp_path):
    venue = Large(tmp_path, "index")
    exposure = venue.account.positions[venue.shorts[0]].exposure
    steps = venue.state.count_deltas(exposure)
    next(steps)
    venue.price("HSI", price=15_000)
    sum(steps)
    counted = exposure.long, exposure.short
    sum(venue.state.count_deltas(exposure))
    assert counted == (exposure.long, exposure.short)


def test_a_loss_that_was_added_up_before_a_tick_is_not_kept_as_the_latest(tmp_path):
    venue = Large(tmp_path)
    venue.give("LARGE", "HKD", 10**9, "currency")
    venue.limit("LARGE", max_loss=1)
    venue.waited(venue.sale())
    losses, tally = venue.account.meter.exact(True, ""), venue.account.tally
    venue.at_pause(
        partial(losses.read, venue.state, tally), 1, lambda: venue.price("HKZ", price=48.5)
    )
    assert losses.is_behind(tally, market_stamp(venue.state))


@pytest.mark.parametrize(("spare", "left"), [(0, 1), (-1, 0)])
def test_the_recheck_of_a_very_large_account_goes_by_its_running_bound(tmp_path, spare, left):
    venue = Large(tmp_path, count=MOST_VALUED + 1)
    funds, symbol = venue.account.funds("HKD"), venue.longs[0]
    venue.give("LARGE", "HKD", 10**9, "currency")
    assert venue.order("sell", 1, "5.00", symbol, "LARGE") == "accepted"
    venue.give("LARGE", symbol, -venue.account.positions[symbol].quantity)
    needed = -(-(funds.margin_upper_bound + funds.reserved_cash) // ONE)
    venue.give("LARGE", "HKD", needed + spare - funds.cash // ONE, "currency")
    recheck_resting_orders(venue.manager, venue.state.series[symbol], ["LARGE"])
    while venue.state.long_work.jobs:
        venue.state.long_work.run_slice()
    assert len(venue.state.orders) == left


def with_a_limit(**limits):
    def prepare(venue):
        venue.give("LARGE", "HKD", 10**10, "currency")
        venue.limit("LARGE", **limits)
        return venue.sale()

    return prepare


def combination(venue):
    legs = (1, venue.longs[0]), (-1, venue.shorts[0])
    return partial(venue.combine, "buy", 1, "0", legs, "LARGE")


def closing(venue):
    venue.give("LARGE", "HKD", 10**5, "currency")
    return partial(venue.check, "buy", 1, venue.prices[venue.shorts[0]], venue.shorts[0], "LARGE")


REQUESTS = {
    "a sale": Large.sale,
    "a closing order": closing,
    "a combination": combination,
    "under a credit limit": with_a_limit(credit_limit=1000),
}


def longest_step(folder, kind, request, count):
    venue = Large(folder, kind, count)
    venue.state.long_work.per_slice = 250
    request = REQUESTS[request](venue)
    venue.price(venue.root, price=venue.spot * 1.1)
    steps, longest, is_done = Wait(venue.state).until_done(request), 0, []
    while not is_done:
        longest = max(longest, calls_in(lambda: next(steps, None) is None and is_done.append(1)))
    return longest


@pytest.mark.skipif(BUILD == "compiled", reason="compiled calls cannot be counted")
@pytest.mark.parametrize("request_name", REQUESTS)
@pytest.mark.parametrize("kind", ["formula", "index"])
def test_the_longest_step_is_no_longer_with_more_legs(tmp_path, kind, request_name):
    few, many = (longest_step(tmp_path / str(n), kind, request_name, n) for n in (400, 1600))
    assert many <= 1.25 * few

"""The random trading of `test_against_model`, with combinations among the orders."""

from collections import Counter
from dataclasses import replace as changed
from decimal import Decimal
from itertools import count

import pytest

from strikegate.model.events import CombinationFilled, Filled
from strikegate.state.net_exposure import offsets_of
from tests.state.combination_model import CombinationModel, Working
from tests.state.model import Contract, signed
from tests.state.test_against_model import HOLDERS, INDEX, STOCK, WEIGHTS, Run
from tests.support.combinations import CombinationFixture
from tests.support.core import scaled

STEPS = 300
CALL, PUT, LATER = "HKZ50.00D7", "HKZ45.00R7", "HKZ55.00F7"
CONTRACTS = {
    CALL: Contract("HKZ", True, 1000, Decimal(3), STOCK),
    PUT: Contract("HKZ", False, 1000, Decimal(3), STOCK),
    LATER: Contract("HKZ", True, 1000, Decimal(3), STOCK),
    "HSI20000C7": Contract("HSI", True, 50, Decimal("10.54"), INDEX, Decimal("0.5")),
    "HSI20000O7": Contract("HSI", False, 50, Decimal("10.54"), INDEX, Decimal("-0.5")),
}
STRATEGIES = (
    {CALL: 1, LATER: -1},
    {CALL: 1, PUT: 1},
    {LATER: 2, PUT: -3},
    {CALL: 1, LATER: -2, PUT: 1},
    {"HSI20000C7": 1, "HSI20000O7": 2},
)


class CombinationRun(Run):
    contracts, fixture_type, model_type = CONTRACTS, CombinationFixture, CombinationModel

    def __init__(self, seed):
        self.numbers, self.scales = count(), {}
        super().__init__(seed)

    def combine(self):
        random = self.random
        way, strategy = random.choice((1, -1)), random.choice(STRATEGIES)
        legs = {
            symbol: way * strategy[symbol]
            for symbol in random.sample(list(strategy), len(strategy))
        }
        scale = random.choice((1, 1, -1, 2, -3))
        order = Working(
            next(self.names),
            next(self.numbers),
            random.choice(list(HOLDERS)),
            legs,
            abs(scale) * random.randint(1, 4),
            self._net(legs),
            random.choice(("day", "day", "day", "ioc", "fok")),
        )
        self.scales[order.number] = scale
        if self._send(order, time_in_force=order.time_in_force):
            self.model.combine(order)

    def amend_combination(self):
        if not self.model.working:
            return
        old = self.random.choice(self.model.working)
        quantity = abs(self.scales[old.number]) * self.random.randint(1, 5)
        paid = self.random.choice((old.paid, self._net(old.legs)))
        new = changed(old, name=next(self.names), leaves=quantity - old.cum_qty, paid=paid)
        if self._send(new, amends=old.name):
            new.leaves = max(0, new.leaves)
            if paid == old.paid and new.leaves <= old.leaves:
                old.name, old.leaves = new.name, new.leaves
                self.model.drop(lambda each: False)
            else:
                self.model.drop(lambda each: each is old)
                self.model.combine(new)

    def cancel_combination(self):
        if self.model.working:
            old = self.random.choice(self.model.working)
            assert self.fixture.cancel(old.name) == "accepted"
            self.model.drop(lambda each: each is old)

    def ended(self, condition):
        super().ended(condition)
        self.model.drop(condition)

    def compare(self):
        self._compare_fills()
        model, state = self.model, self.fixture.state
        self.compare_books()
        for strategy in state.strategies.by_symbol.values():
            legs = {series.symbol: ratio for series, ratio in strategy.ratios}
            bids, asks = (
                model.side(legs),
                model.side({each: -ratio for each, ratio in legs.items()}),
            )
            assert [(each.cl_ord_id, each.leaves) for each in strategy.book.orders()] == [
                (each.name, each.leaves) for each in bids + asks
            ]
            assert not (bids and asks and bids[0].paid + asks[0].paid >= 0)
        assert all(model._by_legs(each)[0] > each.paid for each in model.working)
        self.compare_accounts(model.orders + model.working)
        legs = [leg for each in model.working for leg in each.as_outrights()]
        self.compare_exposures(model.orders + legs)
        for holder in "ABC":
            self._compare_net(holder)

    def _compare_fills(self):
        """Each unit's legs are in its strategy's ratio, and their prices make its net price."""
        legs = {}
        for event in self.fixture.events():
            if isinstance(event, Filled) and event.leg:
                legs.setdefault(event.order_id, []).append(event)
                assert event.price > 0 and event.price % scaled("0.01") == 0
            elif isinstance(event, CombinationFilled):
                bought, value = Counter(), 0
                for fill in legs.pop(event.order_id):
                    contracts = fill.quantity if fill.leg_is_buy else -fill.quantity
                    bought[fill.leg] += contracts
                    value += contracts * fill.price
                assert abs(value) == abs(event.price) * event.quantity
                assert any(
                    bought
                    == {symbol: way * ratio * event.quantity for symbol, ratio in each.items()}
                    for each in STRATEGIES
                    for way in (1, -1)
                )
                self.seen["aggressor" if event.aggressor else "met"] += 1
        assert not legs

    def _compare_net(self, holder):
        """No choice of fills takes a holder past its exposure less what is said to offset."""
        model = self.model
        own = [[each] for each in model.orders] + [each.as_outrights() for each in model.working]
        own = [parts for parts in own if HOLDERS[parts[0].account] == holder]
        for group, unit in (("HKZ", 1), ("HSI", self.fixture.state.classes["HSI"].limit_unit)):
            for way, most in zip((1, -1), self._net_exposure(holder, group), strict=True):
                held, reached = model.held.copy(), model.measure(holder, group, model.held, way)
                for parts in self.random.sample(own, len(own)):
                    after = held.copy()
                    for part in parts:
                        after[part.account, part.symbol] += signed(part, part.leaves)
                    if model.measure(holder, group, after, way) >= reached:
                        held, reached = after, model.measure(holder, group, after, way)
                assert reached * unit <= most

    def _net_exposure(self, holder, group):
        exposure = self.fixture.state.holders[holder].exposure(group)
        offsets = offsets_of(exposure)
        return exposure.long - offsets.long, exposure.short - offsets.short

    def _net(self, legs):
        prices = {symbol: Decimal(self.random.choice(CONTRACTS[symbol].prices)) for symbol in legs}
        return sum(ratio * prices[symbol] for symbol, ratio in legs.items())

    def _send(self, order, **terms):
        """Write it at its scale. A negative one reverses the legs and sells them."""
        scale = self.scales[order.number]
        legs = [(ratio * scale, symbol) for symbol, ratio in order.legs.items()]
        quantity = (order.leaves + order.cum_qty) // abs(scale)
        figures = "buy" if scale > 0 else "sell", quantity, order.paid * scale
        verdict = self.fixture.combine(*figures, legs, order.account, id=order.name, **terms)
        self.seen[verdict] += 1
        assert verdict in ("accepted", "POSITION_LIMIT")
        return verdict == "accepted"

    def _settle(self, verdict, new, replaced):
        assert verdict in ("accepted", "POSITION_LIMIT")
        if verdict == "accepted":
            self.model.remove(lambda each: each in replaced)
            for order in new:
                self.model.enter(order)
            self.model.uncross(new)


STEP_WEIGHTS = WEIGHTS | {
    CombinationRun.combine: 130,
    CombinationRun.amend_combination: 30,
    CombinationRun.cancel_combination: 10,
}


@pytest.mark.parametrize("seed", range(4))
def test_the_core_agrees_with_the_model(seed):
    run = CombinationRun(seed)
    steps = run.random.choices(list(STEP_WEIGHTS), list(STEP_WEIGHTS.values()), k=STEPS)
    for step in [*steps, Run.recover, Run.snapshot]:
        step(run)
        run.compare()
    assert run.seen["aggressor"] > run.seen["met"] > 0

"""Random trading against a simple model, through restarts, snapshots and changes of the tables."""

from collections import Counter
from dataclasses import replace as changed
from decimal import Decimal
from itertools import count
from random import Random

import pytest
from msgspec.structs import replace

from strikegate.core import Core
from strikegate.model.numbers import NS_PER_SECOND
from strikegate.model.reference import Account, Appointment, Participant
from strikegate.state.snapshots import snapshot_events
from strikegate.trading import controls
from strikegate.trading.reference_data import load_reference
from tests.state.model import Contract, Model, Resting, signed
from tests.support.core import CoreFixture, scaled

STEPS = 400
STOCK = ("2.98", "2.99", "3.00", "3.01", "3.02")
INDEX = ("448.00", "449.00", "450.00", "451.00")
CONTRACTS = {
    "HKZ50.00D7": Contract("HKZ", True, 1000, Decimal(3), STOCK),
    "HKZ45.00R7": Contract("HKZ", False, 1000, Decimal(3), STOCK),
    "HSI20000O7": Contract("HSI", False, 50, Decimal("10.54"), INDEX, Decimal("-0.5")),
    "MHI20000C7": Contract("HSI", True, 10, Decimal("2.10"), INDEX, Decimal("0.1")),
}
HOLDERS = {"A1": "A", "A2": "A", "B1": "B", "B2": "B", "C": "C"}
POLICIES = ("cancel-resting", "cancel-incoming", "cancel-both", "allow")


class Run:
    contracts, fixture_type, model_type = CONTRACTS, CoreFixture, Model

    def __init__(self, seed):
        self.random = Random(seed)
        self.fixture = self.fixture_type()
        self.tables = self.fixture.state.reference
        self.model = self.model_type(self.contracts, HOLDERS, {}, 0)
        self.names = (f"o{number}" for number in count())
        self.seen = Counter()
        self.start = []
        """The last snapshot, after which the floor's journal goes on."""
        self.within_limit = set()
        self.reload()

    def reload(self):
        """Draw a new position limit and new self-match policies."""
        model, tables = self.model, self.tables
        model.limit = self.random.randrange(10, 60)
        model.policies = {name: self.random.choice(POLICIES) for name in HOLDERS}
        appointments = tuple(Appointment(class_code=code) for code in ("HKZ", "HSI", "MHI"))
        firm = Participant(id="P", markets=("hkex-stock", "hkex-index"), appointments=appointments)
        accounts = tuple(
            Account(name=name, participant="P", type="house", holder=HOLDERS[name], self_match=rule)
            for name, rule in model.policies.items()
        )
        classes = [replace(c, position_limit=model.limit, min_quote_size=1) for c in tables.classes]
        reference = replace(
            tables,
            classes=tuple(classes),
            participants=(*tables.participants, firm),
            accounts=tables.accounts + accounts,
        )
        load_reference(self.fixture.manager, reference)
        self.fixture.manager.advance(self.fixture.state.now_ns)
        self.within_limit.clear()

    def recover(self):
        """Go on with a core that knows only the last snapshot and the journal since."""
        fixture, core = self.fixture, Core()
        fixture.events()
        for chunk in self.start:
            core.restore(chunk)
        for record in fixture.journal:
            core.replay(record)
        assert list(snapshot_events(core.state)) == list(snapshot_events(fixture.state))
        fixture.core, fixture.state, fixture.manager = core, core.state, core.manager
        fixture.manager.advance(fixture.state.now_ns)

    def snapshot(self):
        self.fixture.events()
        self.start, self.fixture.journal = list(self.fixture.core.snapshot()), []
        self.recover()

    def order(self):
        new = self._draw(self.random.choice(("day", "day", "gtc", "gtc", "ioc", "fok")))
        side = "buy" if new.is_buy else "sell"
        terms = {"id": new.name, "time_in_force": new.time_in_force}
        verdict = self.fixture.order(side, new.leaves, new.price, new.symbol, new.account, **terms)
        self._settle(verdict, [new], [])

    def quote(self):
        bid = self._draw("day")
        prices = sorted(self.random.sample(self.contracts[bid.symbol].prices, 2))
        sides = [
            changed(bid, name="quote", is_quote=True, is_buy=is_buy, price=Decimal(price))
            for is_buy, price in zip((True, False), prices, strict=True)
        ]
        replaced = [
            each
            for each in self.model.orders
            if each.is_quote and (each.account, each.symbol) == (bid.account, bid.symbol)
        ]
        verdict = self.fixture.quote(*prices, bid.symbol, bid.leaves, bid.account)
        self._settle(verdict, sides, replaced)

    def amend(self):
        if not (old := self._pick()):
            return
        quantity = self.random.randrange(1, 20)
        price = self.random.choice(
            (old.price, self.random.choice(self.contracts[old.symbol].prices))
        )
        leaves = max(quantity - old.cum_qty, 0)
        new = changed(old, name=next(self.names), leaves=leaves, price=Decimal(price))
        verdict = self.fixture.amend(old.name, quantity, price, id=new.name)
        if new.price == old.price and 0 < leaves <= old.leaves:
            assert verdict == "accepted"
            old.name, old.leaves = new.name, leaves
        else:
            self._settle(verdict, [new], [old])

    def cancel(self):
        if old := self._pick():
            assert self.fixture.cancel(old.name) == "accepted"
            assert self.fixture.order("buy", 1, "5.00", id=old.name) == "DUPLICATE_ORDER"
            self.model.remove(lambda each: each is old)

    def kill(self):
        account = self.random.choice(list(HOLDERS))
        for stopped in (True, False):
            controls.set_kill_switch(self.fixture.manager, "account", account, stopped)
        self.ended(lambda each: each.account == account)

    def next_day(self):
        market = self.fixture.state.markets["hkex-stock"]
        days = 3 if market.trading_day.weekday() == 4 else 1
        if market.trading_day.day < 22:
            self.fixture.manager.advance(self.fixture.state.now_ns + days * 86_400 * NS_PER_SECOND)
            self.ended(lambda each: each.time_in_force == "day")

    def ended(self, condition):
        self.model.remove(condition)

    def compare(self):
        model = self.model
        assert self.fixture.trades() == model.trades
        self.seen["trades"] += len(model.trades)
        model.trades.clear()
        self.compare_books()
        self.compare_accounts(model.orders)
        self.compare_exposures(model.orders)
        for holder in "ABC":
            self._try_fills(holder)

    def compare_books(self):
        model, state = self.model, self.fixture.state
        for symbol in self.contracts:
            bids, asks = model.queue(symbol, True), model.queue(symbol, False)
            book = state.series[symbol].book
            assert [
                ("quote" if each.is_quote else each.cl_ord_id, each.leaves, each.price)
                for each in book.orders()
            ] == [(each.name, each.leaves, scaled(each.price)) for each in bids + asks]
            assert not (bids and asks and bids[0].price >= asks[0].price)
            for side, queue in ((book.bids, bids), (book.asks, asks)):
                assert sum(each.quantity for each in side.levels) == sum(o.leaves for o in queue)

    def compare_accounts(self, orders):
        model, state = self.model, self.fixture.state
        for name in HOLDERS:
            account = state.accounts[name]
            funds = account.funds("HKD")
            assert funds.cash == scaled(model.cash[name])
            assert funds.reserved_cash == scaled(model.committed(name))
            live = [each for each in orders if each.account == name and not each.is_quote]
            assert account.open_orders == len(live)

    def compare_exposures(self, orders):
        model, state = self.model, self.fixture.state
        for holder in "ABC":
            for group, unit in (("HKZ", 1), ("HSI", state.classes["HSI"].limit_unit)):
                exposure = state.holders[holder].exposure(group)
                expected = [each * unit for each in model.exposure(holder, group, orders)]
                assert [exposure.long, exposure.short] == expected

    def _try_fills(self, holder):
        """Once a holder's worst case is within the limit, no order of fills may take it past."""
        model = self.model
        if max(model.exposure(holder, "HKZ", model.orders)) <= model.limit:
            self.within_limit.add(holder)
        if holder in self.within_limit:
            held = model.held.copy()
            own = [each for each in model.orders if HOLDERS[each.account] == holder]
            for order in self.random.sample(own, len(own)):
                held[order.account, order.symbol] += signed(order, order.leaves)
                assert (
                    max(model.measure(holder, "HKZ", held, way) for way in (1, -1)) <= model.limit
                )

    def _draw(self, time_in_force):
        choice = self.random.choice
        symbol = choice(list(self.contracts))
        terms = (
            choice((True, False)),
            choice(range(1, 20)),
            Decimal(choice(self.contracts[symbol].prices)),
        )
        return Resting(next(self.names), choice(list(HOLDERS)), symbol, *terms, time_in_force)

    def _pick(self):
        orders = [each for each in self.model.orders if not each.is_quote]
        return self.random.choice(orders) if orders else None

    def _settle(self, verdict, new, replaced):
        self.seen[verdict] += 1
        assert verdict == (
            "POSITION_LIMIT" if self.model.breaks_limit(new, replaced) else "accepted"
        )
        if verdict == "accepted":
            self.model.remove(lambda each: each in replaced)
            for order in new:
                self.model.enter(order)


WEIGHTS = {
    Run.order: 100,
    Run.quote: 25,
    Run.amend: 45,
    Run.cancel: 15,
    Run.kill: 2,
    Run.next_day: 2,
    Run.reload: 2,
    Run.recover: 1,
    Run.snapshot: 1,
}


@pytest.mark.parametrize("seed", range(8))
def test_the_core_agrees_with_the_model(seed):
    run = Run(seed)
    steps = run.random.choices(list(WEIGHTS), list(WEIGHTS.values()), k=STEPS)
    for step in [*steps, Run.recover, Run.snapshot]:
        step(run)
        run.compare()
    assert min(run.seen["trades"], run.seen["POSITION_LIMIT"]) > 10

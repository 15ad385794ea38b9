"""The trading core with its end of day running, on a clock that the test sets."""

from decimal import Decimal

from strikegate.clearing import controls
from strikegate.clearing.end_of_day.schedule import PAUSE_NS
from strikegate.clearing.reports import report
from strikegate.core import Core
from strikegate.model.numbers import to_decimal
from strikegate.state.apply.holdings import holdings_of
from tests.support.core import CoreFixture, scaled
from tests.support.venue import copy_venue, moment

ACCOUNTS = """account,participant,type,margin_method,omnibus
A,ALPHA,house,,
B,ALPHA,house,,
C,ALPHA,house,,
CASH,ALPHA,cash,,
CLIENT,ALPHA,margin,,
SCANNED,ALPHA,margin,risk-array,
OMNIBUS,ALPHA,margin,,yes
BETA-HOUSE,BETA,house,,
MAKER-1,MAKER,market-maker,,
"""

LAST_TRADE = '[clearing]\nmarks = "last-trade"'


def deployment(folder, holdings="", settings="", **tables):
    """`holdings` are rows with spaces between them, such as "A,HKD,5 B,HKD,7"."""
    rows = "\n".join(row.replace("_", " ") for row in holdings.split())
    tables = {"accounts": ACCOUNTS, "holdings": f"account,asset,quantity\n{rows}\n"} | tables
    return copy_venue(folder, settings, **tables)


class House(CoreFixture):
    def __init__(self, config, at=None, back_end=None, **policy):
        super().__init__(config, at, **({"back_end": back_end} if back_end else {}))
        self.policy = {"list_series": False} | policy
        self._adopt(self.core)
        self.finish()

    def _adopt(self, core):
        self.core, self.state, self.manager = core, core.state, core.manager
        self.house, self.clearing_state = core.clearing, core.clearing.clearing_state
        self.house.start(lambda: "seed", **self.policy)

    def restart(self, from_snapshot=False):
        self.events()
        core = Core()
        for chunk in self.core.snapshot() if from_snapshot else self.journal:
            (core.restore if from_snapshot else core.replay)(chunk)
        core.state.long_work.per_slice = self.state.long_work.per_slice
        now_ns = self.state.now_ns
        self._adopt(core)
        self.manager.advance(now_ns)

    def tick(self):
        self.manager.advance(self.state.now_ns + PAUSE_NS)
        if self.state.long_work.jobs:
            self.state.long_work.run_slice()

    def finish(self):
        """Lets any end of day that is due run to its end."""
        self.tick()
        while (
            self.clearing_state.running
            or self.house.end_of_day.adjuster.is_busy
            or self.state.due_ns <= self.state.now_ns + PAUSE_NS
        ):
            self.tick()

    def go(self, when):
        """`when` is in Hong Kong in 2027, as in "03-01 17:05"."""
        self.manager.advance(moment(f"2027-{when}+08:00"))
        self.finish()

    def trade(self, buyer, seller, symbol, quantity, price):
        assert self.order("sell", quantity, price, symbol, seller) == "accepted", self.refusal
        assert self.order("buy", quantity, price, symbol, buyer) == "accepted", self.refusal
        return self.state.last_trade_id

    def price(self, underlying, price, day=None, confirm=False):
        controls.set_settlement_price(self.house, underlying, scaled(price), day, confirm=confirm)
        self.finish()

    def held(self, account):
        found = holdings_of(self.state.accounts[account])
        return {each.asset: to_decimal(each.quantity) for each in found}

    def margin(self, account, currency="HKD"):
        return to_decimal(
            self.house.accounting.portfolio(self.state.accounts[account], currency).total()
        )

    def rows(self, name, **filters):
        columns, rows = report(self.house, name, **filters)
        return [dict(zip(columns, row, strict=True)) for row in rows]


def amounts(**assets):
    return {asset: Decimal(str(amount)) for asset, amount in assets.items()}

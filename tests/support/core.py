"""The trading core with no sockets, on a clock that the test sets."""

from datetime import datetime
from functools import cache
from itertools import count

from strikegate.config.loading import Deployment, load
from strikegate.core import Core
from strikegate.model.commands import AmendOrder, CancelOrder, NewOrder, NewQuote
from strikegate.model.events import ClockSet, Filled, HoldingsAdded
from strikegate.model.numbers import parse, show
from strikegate.model.reference import Holding, HouseLimits, Prices
from strikegate.prices.controls import set_prices
from strikegate.trading.controls import set_house_limits
from strikegate.trading.reference_data import load_reference
from tests.support.messages import SERIES
from tests.support.venue import VENUE, moment


def scaled(value):
    return None if value is None else parse(str(value))


@cache
def _unchanged_venue(at):
    return load(VENUE, at)


class CoreFixture:
    """Each request returns "accepted" or the reason; `refusal` keeps the last one's whole text."""

    def __init__(self, config=VENUE, at=None, **venue_options):
        at = at and datetime.fromisoformat(at)
        deployment = config
        if not isinstance(config, Deployment):
            deployment = _unchanged_venue(at) if config == VENUE else load(config, at)
        self.core = Core(**venue_options)
        self.state, self.manager = self.core.state, self.core.manager
        self.manager.advance(deployment.start_ns)
        load_reference(self.manager, deployment.reference, deployment.holdings)
        self.manager.advance(deployment.start_ns)
        self.journal = [self.core.take_encoded_events()]
        self.refusal = ""
        self._ids = (f"id{number}" for number in count(1))

    def at(self, text):
        self.manager.advance(moment(text))

    def order(
        self,
        side,
        quantity,
        price,
        symbol=SERIES,
        account="ALPHA-HOUSE",
        *,
        id=None,
        session="S",
        **terms,
    ):
        command = NewOrder(
            id or next(self._ids),
            account,
            symbol,
            side == "buy",
            scaled(quantity),
            scaled(price),
            **terms,
        )
        return self._verdict(self.manager.new_order(self.state.source(session), command))

    def amend(self, orig, quantity, price, *, id=None, session="S", time_in_force="", **terms):
        source = self.state.source(session)
        was = source.orders.get(orig)
        order = NewOrder(
            id or next(self._ids),
            "",
            was.position.series.symbol,
            was.is_buy,
            scaled(quantity),
            scaled(price),
            time_in_force=time_in_force,
            **terms,
        )
        return self._verdict(self.manager.amend(source, AmendOrder(order, orig)))

    def cancel(self, orig, *, id=None, session="S"):
        command = CancelOrder(id or next(self._ids), orig)
        return self._verdict(self.manager.cancel(self.state.source(session), command))

    def quote(self, bid, ask, symbol=SERIES, size=30, account="MAKER-1", *, session="M", **terms):
        sizes = [0 if price is None else scaled(size) for price in (bid, ask)]
        command = NewQuote(
            next(self._ids), account, symbol, scaled(bid), sizes[0], scaled(ask), sizes[1], **terms
        )
        return self._verdict(self.manager.quote(self.state.source(session), command))

    def check(self, side, quantity, price, symbol=SERIES, account="ALPHA-HOUSE", **terms):
        """The verdict on an order, which is not entered."""
        refusals = self.what_if(side, quantity, price, symbol, account, False, **terms)
        return self._verdict(refusals[0] if refusals else None)

    def what_if(self, side, quantity, price, symbol, account, every_reason=True, **terms):
        figures = (side == "buy", scaled(quantity), scaled(price))
        command = NewOrder(next(self._ids), account, symbol, *figures, **terms)
        return self.manager.what_if(self.state.source("S"), command, every_reason)

    def price(self, symbol, **figures):
        set_prices(self.manager, [Prices(symbol, **{k: scaled(v) for k, v in figures.items()})])

    def limit(self, name, **limits):
        """Replace the house limits of an account or a participant."""
        for key in limits.keys() & {
            "max_order_value",
            "price_collar_percent",
            "credit_limit",
            "max_loss",
        }:
            limits[key] = scaled(limits[key])
        scope = "account" if name in self.state.accounts else "participant"
        set_house_limits(self.manager, scope, name, HouseLimits(**limits))

    def give(self, account, asset, quantity, kind="series"):
        holding = Holding(account, kind, asset, scaled(quantity))
        self.manager.recorder.record(HoldingsAdded((holding,)))

    def book(self, symbol=SERIES):
        """ClOrdID and quantity left, the bids and then the offers, each as they would trade."""
        orders = self.state.series[symbol].book.orders()
        return [(order.cl_ord_id, order.leaves) for order in orders]

    def trades(self):
        """Quantity and price of each trade since events were last taken."""
        fills = [event for event in self.events() if isinstance(event, Filled)]
        return [(fill.quantity, show(fill.price, 2)) for fill in fills if fill.aggressor]

    def events(self):
        """Those since the last call, without the clock's."""
        self.journal.append(self.core.take_encoded_events())
        return [e for e in self.core.decode(self.journal[-1]) if not isinstance(e, ClockSet)]

    def _verdict(self, refusal):
        self.manager.advance(self.state.now_ns)
        self.refusal = str(refusal or "")
        return "accepted" if refusal is None else refusal.reason.value

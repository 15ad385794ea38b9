"""The trading core with no sockets, on a clock that the test sets."""

from datetime import datetime
from functools import cache
from itertools import count

from strikegate.config.loading import load
from strikegate.market.commands import AmendOrder, CancelOrder, NewOrder, NewQuote
from strikegate.market.events import ClockSet, Filled, HoldingsAdded
from strikegate.market.numbers import parse, show
from strikegate.market.reference import Holding, HouseLimits, Prices
from strikegate.trading.controls import load_reference, set_house_limits, set_prices
from strikegate.trading.venue import Venue
from tests.support.messages import SERIES
from tests.support.venue import VENUE, moment


def scaled(value):
    return None if value is None else parse(str(value))


@cache
def _unchanged_venue(at):
    return load(VENUE, at)


class Floor:
    """Each request returns "accepted" or the reason; `refusal` keeps the last one's whole text."""

    def __init__(self, config=VENUE, at=None, **venue_options):
        at = at and datetime.fromisoformat(at)
        deployment = _unchanged_venue(at) if config == VENUE else load(config, at)
        self.venue = Venue(**venue_options)
        self.state, self.desk = self.venue.state, self.venue.desk
        self.desk.advance(deployment.start_ns)
        load_reference(self.desk, deployment.reference, deployment.holdings)
        self.desk.advance(deployment.start_ns)
        self.journal = [self.venue.take_outcomes()]
        self.refusal = ""
        self._ids = (f"id{number}" for number in count(1))

    def at(self, text):
        self.desk.advance(moment(text))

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
        return self._verdict(self.desk.new_order(self.state.origin(session), command))

    def amend(self, orig, quantity, price, *, id=None, session="S", time_in_force="", **terms):
        origin = self.state.origin(session)
        was = origin.orders[orig]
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
        return self._verdict(self.desk.amend(origin, AmendOrder(order, orig)))

    def cancel(self, orig, *, id=None, session="S"):
        command = CancelOrder(id or next(self._ids), orig)
        return self._verdict(self.desk.cancel(self.state.origin(session), command))

    def quote(self, bid, ask, symbol=SERIES, size=30, account="MAKER-1", *, session="M", **terms):
        sizes = [0 if price is None else scaled(size) for price in (bid, ask)]
        command = NewQuote(
            next(self._ids), account, symbol, scaled(bid), sizes[0], scaled(ask), sizes[1], **terms
        )
        return self._verdict(self.desk.quote(self.state.origin(session), command))

    def check(self, side, quantity, price, symbol=SERIES, account="ALPHA-HOUSE", **terms):
        """The verdict on an order, which is not entered."""
        refusals = self.what_if(side, quantity, price, symbol, account, False, **terms)
        return self._verdict(refusals[0] if refusals else None)

    def what_if(self, side, quantity, price, symbol, account, every_reason=True, **terms):
        figures = (side == "buy", scaled(quantity), scaled(price))
        command = NewOrder(next(self._ids), account, symbol, *figures, **terms)
        return self.desk.what_if(self.state.origin("S"), command, every_reason)

    def price(self, symbol, **figures):
        set_prices(self.desk, [Prices(symbol, **{k: scaled(v) for k, v in figures.items()})])

    def limit(self, name, **limits):
        """Replace the house limits of an account or a participant."""
        for key in limits.keys() & {"max_order_value", "price_collar_percent"}:
            limits[key] = scaled(limits[key])
        scope = "account" if name in self.state.accounts else "participant"
        set_house_limits(self.desk, scope, name, HouseLimits(**limits))

    def give(self, account, asset, quantity, kind="series"):
        holding = Holding(account, kind, asset, scaled(quantity))
        self.desk.recorder.record(HoldingsAdded((holding,)))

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
        self.journal.append(self.venue.take_outcomes())
        return [e for e in self.venue.decode(self.journal[-1]) if not isinstance(e, ClockSet)]

    def _verdict(self, refusal):
        self.desk.advance(self.state.now_ns)
        self.refusal = str(refusal or "")
        return "accepted" if refusal is None else refusal.reason.value

"""The trading core with no sockets, on a clock that the test sets."""

from datetime import datetime
from itertools import count

from strikegate.config.loading import load
from strikegate.market.commands import AmendOrder, CancelOrder, NewOrder, NewQuote
from strikegate.market.events import ClockSet
from strikegate.market.numbers import parse
from strikegate.trading.controls import load_reference
from strikegate.trading.venue import Venue
from tests.support.messages import SERIES
from tests.support.venue import VENUE, moment


def scaled(value):
    return None if value is None else parse(str(value))


class Floor:
    """Each request returns "accepted" or the reason; `refusal` keeps the last one's whole text."""

    def __init__(self, config=VENUE, at=None, **venue_options):
        deployment = load(config, at and datetime.fromisoformat(at))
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

    def quote(self, bid, ask, symbol=SERIES, size=30, account="MAKER-1", *, session="M"):
        sizes = [0 if price is None else scaled(size) for price in (bid, ask)]
        command = NewQuote(
            next(self._ids), account, symbol, scaled(bid), sizes[0], scaled(ask), sizes[1]
        )
        return self._verdict(self.desk.quote(self.state.origin(session), command))

    def events(self):
        """Those since the last call, without the clock's."""
        self.journal.append(self.venue.take_outcomes())
        return [e for e in self.venue.decode(self.journal[-1]) if not isinstance(e, ClockSet)]

    def _verdict(self, refusal):
        self.desk.advance(self.state.now_ns)
        self.refusal = str(refusal or "")
        return "accepted" if refusal is None else refusal.reason.value

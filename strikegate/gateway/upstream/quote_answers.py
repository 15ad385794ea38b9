"""Acts on a venue's QuoteStatusReports, or in FIX 4.2 its QuoteAcknowledgements."""

from strikegate.codecs.fix.message import Message
from strikegate.gateway.upstream.forwarder import first_id
from strikegate.gateway.upstream.order_answers import OrderAnswers
from strikegate.gateway.upstream.outcomes import Outcomes
from strikegate.gateway.upstream.reports import words_of
from strikegate.gateway.upstream.route import Route
from strikegate.market.events import CANCELLED, EXPIRED
from strikegate.market.upstream_events import TicketKept
from strikegate.state.tickets import Ticket, side_key

# QuoteStatus(297)
_ACCEPTED = (0, 16)
_REJECTED = 5
_EXPIRED = 7
_GONE = (1, 2, 3, 4, 6, 7, 9, 14, 15, 17)
_UNKNOWN_QUOTE = "5"  # QuoteRejectReason(300)
_TAKEN_ALONG = "VENUE_CANCELLED: it went with the quote before it"


class QuoteAnswers:
    def __init__(self, outcomes: Outcomes, route: Route, orders: OrderAnswers) -> None:
        self._outcomes = outcomes
        self._tickets = outcomes.tickets
        self._route = route
        self._orders = orders

    def answer(self, message: Message) -> None:
        status, venue_id = message.require_int(297), message.fields.get(117, "")
        tickets = self._tickets
        keys = [side_key(first_id(venue_id), is_buy) for is_buy in (True, False)]
        sides = [ticket for key in keys if (ticket := tickets.by_key.get(key))]
        sides = [ticket for ticket in sides if ticket.route == self._route.name]
        closed = None if sides else next(filter(None, map(tickets.archive.ticket, keys)), None)
        if not sides and closed is None:
            self._unknown(status, message)
        elif venue_id != first_id(venue_id):
            # The quote that gave the request its id may have ended, while others have not.
            self._cancel_answered(venue_id, status, message, self._beside(sides, closed))
        elif sides and status in _ACCEPTED:
            self._outcomes.acknowledge(sides[0])
        elif sides and status == _REJECTED and not sides[0].acknowledged:
            self._orders.refused(sides[0], venue_id, message)
        elif status in _GONE or status == _REJECTED:
            self._removed(sides, status, message)

    def _beside(self, sides: list[Ticket], closed: TicketKept | None) -> list[Ticket]:
        if closed is None or closed.order is None:
            return self._tickets.quoted(sides[0].order.position)
        terms = closed.order.order
        return list(self._tickets.quotes.get(terms.symbol, {}).get(terms.account, {}).values())

    def _cancel_answered(
        self, venue_id: str, status: int, message: Message, sides: list[Ticket]
    ) -> None:
        refused = status == _REJECTED and message.fields.get(300) != _UNKNOWN_QUOTE
        for ticket in sides:
            if ticket.cancelling is None or ticket.cancelling.venue_id != venue_id:
                continue
            if refused:
                self._orders.refused(ticket, venue_id, message)
            elif status in (*_GONE, *_ACCEPTED, _REJECTED):
                self._outcomes.end(ticket, CANCELLED, _TAKEN_ALONG)
            self._outcomes.tidy(ticket)

    def _removed(self, sides: list[Ticket], status: int, message: Message) -> None:
        cause, side = f"VENUE_CANCELLED: {words_of(message)}", message.fields.get(54)
        # FIX 4.2 cannot say which side has gone, so the other is not assumed to have.
        if sides and self._route.is_42 and not sides[0].cancel_wanted():
            self._outcomes.forwarder.pull(sides[0], cause)
            return
        for ticket in sides:
            if side not in ("1", "2") or ticket.order.is_buy == (side == "1"):
                expired = status == _EXPIRED
                self._outcomes.end(ticket, *((EXPIRED, "") if expired else (CANCELLED, cause)))
                self._outcomes.tidy(ticket)

    def _unknown(self, status: int, message: Message) -> None:
        detail = "a report came for a quote that the gateway does not know"
        self._outcomes.alert(self._route.name, "unknown_order", detail, message)
        if status in _GONE:
            # It may mean any of ours, and only cancelling them settles which.
            pull_quotes(self._outcomes, self._route, f"VENUE_CANCELLED: {words_of(message)}")


def pull_quotes(outcomes: Outcomes, route: Route, cause: str) -> None:
    for accounts in outcomes.tickets.quotes.values():
        for sides in accounts.values():
            ticket = next(reversed(sides.values()))
            if ticket.route == route.name:
                outcomes.forwarder.pull(ticket, cause)

"""Finds out what became of orders whose answers are overdue, or may have been lost."""

from itertools import islice, takewhile

from strikegate.gateway.upstream.outcomes import Outcomes
from strikegate.gateway.upstream.quote_answers import pull_quotes
from strikegate.gateway.upstream.route import Route
from strikegate.market.numbers import NS_PER_SECOND
from strikegate.state.tickets import Ticket

QUOTE_UNTENDED = "VENUE_DOWN: the link to the venue was lost"
QUOTE_UNANSWERED = "VENUE_DOWN: the venue did not answer the quote"
_LONGEST_TICK_NS = NS_PER_SECOND // 5


class Doubts:
    def __init__(self, outcomes: Outcomes, route: Route) -> None:
        self._outcomes = outcomes
        self._forwarder = outcomes.forwarder
        self._open = outcomes.tickets.open
        self._route = route
        self._asked_ns = 0

    def link_lost(self) -> None:
        """No request asks after a quote, so quotes are settled by cancelling them."""
        route = self._route
        route.deadlines.clear()
        route.to_ask.clear()
        route.in_doubt = {ticket.sent.order_id for ticket in self._tickets()}
        pull_quotes(self._outcomes, route, QUOTE_UNTENDED)

    def link_made(self, now_ns: int) -> None:
        """Cancels go at once. Status requests are paced, those with something pending first."""
        route = self._route
        route.refuses_status = False
        pull_quotes(self._outcomes, route, QUOTE_UNTENDED)
        first_number = route.session.logon_number
        for ticket in sorted(self._tickets(), key=lambda ticket: not ticket.pending()):
            route.in_doubt.add(ticket.sent.order_id)
            self._press_unless_sent_since(ticket, first_number)
            if not ticket.order.is_quote:
                route.to_ask[ticket.sent.order_id] = None
        self._asked_ns = 0
        self.tick(now_ns)

    def tick(self, now_ns: int) -> None:
        route = self._route
        if not route.up:
            return
        overdue = list(takewhile(lambda each: each[1] <= now_ns, route.deadlines.items()))
        for order_id, _ in overdue:
            del route.deadlines[order_id]
            route.in_doubt.add(order_id)
            route.to_ask[order_id] = None
        elapsed_ns = min(max(0, now_ns - self._asked_ns), _LONGEST_TICK_NS)
        allowed = route.settings.status_requests_per_second * elapsed_ns // NS_PER_SECOND
        if allowed and not route.session.congested:
            self._asked_ns = now_ns
            first_number = route.session.next_out
            for order_id in list(islice(route.to_ask, allowed)):
                del route.to_ask[order_id]
                self._chase(self._open[order_id], first_number, now_ns)

    def _chase(self, ticket: Ticket, first_number: int, now_ns: int) -> None:
        route, order_id = self._route, ticket.sent.order_id
        # A cancel that has only just gone has a deadline still.
        if order_id not in route.deadlines:
            self._press_unless_sent_since(ticket, first_number)
        if not ticket.order.is_quote:
            if not route.refuses_status:
                self._forwarder.ask(ticket)
        elif ticket.pending():
            self._forwarder.pull(ticket, QUOTE_UNANSWERED)
        else:
            route.in_doubt.discard(order_id)
            return
        route.watch(order_id, now_ns)

    def _press_unless_sent_since(self, ticket: Ticket, number: int) -> None:
        """One QuoteCancel serves all the sides in a series."""
        sent = ticket.cancelling
        self._forwarder.press(ticket, again=sent is not None and sent.number < number)

    def _tickets(self) -> list[Ticket]:
        return [ticket for ticket in self._open.values() if ticket.route == self._route.name]

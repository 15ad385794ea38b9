"""Applies the events of forwarded orders. Every venue has this part, so any journal can be read."""

from collections.abc import Iterable

from msgspec.structs import replace

from strikegate.market import upstream_events as events
from strikegate.market.events import Event, OrderAmended
from strikegate.state import order_events
from strikegate.state.orders import Order
from strikegate.state.seams import Appliers, Part
from strikegate.state.state import State
from strikegate.state.tickets import Ticket, Tickets


class TicketPart(Part):
    def __init__(self, state: State, tickets: Tickets) -> None:
        self.state = state
        self.tickets = tickets

    def appliers(self) -> Appliers:
        return {
            events.RoutesOpened: self._open_routes,
            events.VenueNumbersReset: self._forget_numbers,
            events.QuoteOverlapped: self._overlap,
            events.OrderForwarded: self._forward,
            events.VenueRequestSent: self._request,
            events.VenueAnswered: self._answer,
            events.CancelWanted: self._want_cancel,
            events.ExecutionNoted: self._note,
            events.ExecutionUndone: self._undo,
            events.OrderRestated: self._restate,
            events.OrderRevived: self._revive,
            events.TicketClosed: self._close,
            events.TicketsAged: self._age,
            events.VenueAlert: self._alert,
            events.VenueAlertsCleared: self._clear_alerts,
            events.TicketKept: self._keep,
            events.ClosedTicketsKept: self.tickets.archive.restore,
            events.UpstreamKept: self._restore,
        }

    def facts(self) -> Iterable[Event]:
        tickets = self.tickets
        if tickets.epoch_ms:
            yield events.RoutesOpened(tickets.routes, tickets.epoch_ms)
            for ticket in tickets.open.values():
                yield ticket.kept()
            yield from tickets.archive.facts()
            yield events.UpstreamKept(tickets.aged_ns, tickets.alert_count, tuple(tickets.alerts))

    def reloaded(self) -> None:
        tickets = self.tickets
        for order_id, ticket in tickets.open.items():
            if ticket.order.ended:
                ticket.order.reserved = ticket.order.unit_cost = 0
                self._find_position(ticket.order)
            else:
                ticket.order = self.state.orders[order_id]
            ticket.hold()
        for accounts in tickets.quotes.values():
            for sides in accounts.values():
                tickets.seat(next(iter(sides.values())).order.position)

    def _find_position(self, order: Order) -> None:
        """An ended order's may have been replaced, or dropped for being empty."""
        state, was = self.state, order.position
        account, series = state.accounts[was.account.name], state.series[was.series.symbol]
        order.position = state.position(account, series)

    def _open_routes(self, event: events.RoutesOpened) -> None:
        tickets = self.tickets
        tickets.routes = event.routes
        tickets.epoch_ms = event.epoch_ms
        tickets.aged_ns = tickets.aged_ns or self.state.now_ns

    def _forget_numbers(self, event: events.VenueNumbersReset) -> None:
        for ticket in self.tickets.unanswered.values():
            if ticket.route == event.route:
                ticket.sent = replace(ticket.sent, number=0)
                if ticket.replacing is not None:
                    ticket.replacing = replace(ticket.replacing, number=0)
                if ticket.cancelling is not None:
                    ticket.cancelling = replace(ticket.cancelling, number=0)

    def _overlap(self, event: events.QuoteOverlapped) -> None:
        position = self.state.accounts[event.account].positions[event.symbol]
        position.bid = position.ask = None

    def _forward(self, event: events.OrderForwarded) -> None:
        ticket = Ticket(self.state.orders[event.order_id], event)
        self.tickets.add(ticket)
        self.tickets.changed(ticket)

    def _request(self, event: events.VenueRequestSent) -> None:
        ticket = self.tickets.open[event.order_id]
        ticket.requests += 1
        if event.amendment is None:
            ticket.cancelling = event
        else:
            ticket.replacing = event
            self._use_id(ticket.order, event.amendment.cl_ord_id)
        self.tickets.changed(ticket)

    def _want_cancel(self, event: events.CancelWanted) -> None:
        ticket = self.tickets.open[event.order_id]
        if event.cl_ord_id:
            ticket.client_cancel = event
            self._use_id(ticket.order, event.cl_ord_id)
        else:
            ticket.own_cancel = event
        self.tickets.changed(ticket)

    def _use_id(self, order: Order, cl_ord_id: str) -> None:
        """From now it is a duplicate if it is sent again, and a later request may name it."""
        self.state.history.add_alias(order.origin.name, cl_ord_id, order.first_cl_ord_id)

    def _answer(self, event: events.VenueAnswered) -> None:
        ticket = self.tickets.open[event.order_id]
        self.tickets.name(ticket, event.venue_order_id)
        if event.outcome == "pending":
            return
        if event.request == "new":
            ticket.acknowledged = True
        elif event.request == "replace":
            if event.outcome == "accepted":
                ticket.venue_id = ticket.latest_id()
            ticket.replacing = None
        else:
            ticket.cancelling = None
            if event.outcome != "deferred":
                ticket.client_cancel = None
        self.tickets.changed(ticket)

    def _note(self, event: events.ExecutionNoted) -> None:
        ticket = self.tickets.open[event.order_id]
        self.tickets.archive.add_execution(event)
        ticket.cum = event.cum
        if event.inferred:
            ticket.inferred_cum = event.cum
        ticket.hold()

    def _undo(self, event: events.ExecutionUndone) -> None:
        ticket = self.tickets.open[event.order_id]
        ticket.cum = event.cum
        ticket.inferred_cum = min(ticket.inferred_cum, event.cum)
        noted = events.ExecutionNoted(event.order_id, event.exec_id, 0, 0, 0, event.cum, event.cum)
        self.tickets.archive.add_execution(noted)
        order = ticket.order
        # Clearing takes a bust off a live order itself.
        if order.ended:
            order.quantity -= event.quantity
            order.filled -= event.quantity
            order.notional -= event.price * event.quantity
        ticket.hold()

    def _restate(self, event: events.OrderRestated) -> None:
        ticket = self.tickets.open[event.order_id]
        order = ticket.order
        amended = OrderAmended(
            order.order_id,
            order.cl_ord_id,
            event.quantity,
            event.price,
            order.time_in_force,
            order.expires_ns,
        )
        order_events.apply_amended(self.state, amended)
        ticket.hold()

    def _revive(self, event: events.OrderRevived) -> None:
        ticket = self.tickets.open[event.order_id]
        order = ticket.order
        self._find_position(order)
        order.first_cl_ord_id, order.cl_ord_id = event.first_cl_ord_id, event.cl_ord_id
        order.leaves = event.leaves
        if event.status and order.filled + event.leaves < order.quantity:
            order.ended = event.status
        else:
            order.ended = ""
            order.quantity = order.filled + event.leaves
        order_events.open_order(self.state, order)
        if order.is_quote:
            self.tickets.seat(order.position)
        else:
            order.origin.orders[order.cl_ord_id] = order
        ticket.hold()

    def _close(self, event: events.TicketClosed) -> None:
        tickets = self.tickets
        ticket = tickets.open[event.order_id]
        tickets.remove(ticket)
        tickets.archive.add_ticket(ticket.key, ticket.kept())
        position = ticket.order.position
        if ticket.order.is_quote and position.bid is None and position.ask is None:
            tickets.seat(position)

    def _age(self, event: events.TicketsAged) -> None:
        self.tickets.archive.age()
        self.tickets.aged_ns = self.state.now_ns

    def _alert(self, event: events.VenueAlert) -> None:
        self.tickets.alerts.append((self.state.now_ns, event))
        self.tickets.alert_count += 1

    def _clear_alerts(self, event: events.VenueAlertsCleared) -> None:
        self.tickets.alerts.clear()
        self.tickets.alert_count = 0

    def _keep(self, event: events.TicketKept) -> None:
        if event.order is None:
            order = self.state.orders[event.sent.order_id]
        else:
            order = order_events.kept_order(self.state, event.order)
            order.leaves = 0
            order.ended = event.ended
        ticket = Ticket(order, event.sent)
        ticket.venue_id = event.venue_id
        ticket.acknowledged = event.acknowledged
        ticket.requests = event.requests
        ticket.cum = event.cum
        ticket.inferred_cum = event.inferred_cum
        ticket.replacing = event.replacing
        ticket.cancelling = event.cancelling
        for wanted in event.wanted:
            if wanted.cl_ord_id:
                ticket.client_cancel = wanted
            else:
                ticket.own_cancel = wanted
        self.tickets.add(ticket)
        self.tickets.name(ticket, event.venue_order_id)
        self.tickets.changed(ticket)
        if order.is_quote and not order.ended:
            self.tickets.seat(order.position)

    def _restore(self, event: events.UpstreamKept) -> None:
        self.tickets.aged_ns = event.aged_ns
        self.tickets.alert_count = event.alert_count
        self.tickets.alerts.extend(event.alerts)

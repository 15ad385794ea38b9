"""Sends orders, amendments, cancels and quotes on. Nothing here ends or changes an order."""

from collections.abc import Iterable
from string import ascii_uppercase, digits

from strikegate.config.upstream import RouteSettings
from strikegate.gateway import codes
from strikegate.gateway.application import Gateway
from strikegate.gateway.execution_reports import text
from strikegate.gateway.fields import echo
from strikegate.gateway.upstream import messages
from strikegate.gateway.upstream.route import Route
from strikegate.market import upstream_events as events
from strikegate.market.events import OrderAmended
from strikegate.market.reasons import Reason, Refusal
from strikegate.state.back_end import BackEnd
from strikegate.state.listings import LiveClass
from strikegate.state.orders import Order
from strikegate.state.proposals import Proposal
from strikegate.state.tickets import Ticket

CANCEL_HELD = "VENUE_DOWN: the order may still trade; the cancel goes when the venue is back"
_DIGITS = digits + ascii_uppercase


def first_id(venue_id: str) -> str:
    """Each later request about an order has the order's first id, a hyphen and a count."""
    return venue_id.partition("-")[0]


class Forwarder(BackEnd):
    def __init__(self, gateway: Gateway, routes: Iterable[RouteSettings]) -> None:
        super().__init__(gateway.venue.recorder)
        self.gateway = gateway
        self.clock = gateway.clock
        self.tickets = gateway.venue.tickets
        self.routes = {each.name: Route(each, gateway.counterparties) for each in routes}
        self._by_class = {
            code: route for route in self.routes.values() for code in route.settings.classes or [""]
        }
        self._prefix = ""
        self._sent = 0

    def open(self) -> None:
        """Ids begin with the time of the start, so that not even a lost journal repeats one."""
        epoch_ms = max(self.clock.real_ns // 1_000_000, self.tickets.epoch_ms + 1)
        identities = tuple(
            events.RouteIdentity(name, route.settings.comp_id, route.settings.target_comp_id)
            for name, route in self.routes.items()
        )
        self.recorder.record(events.RoutesOpened(identities, epoch_ms))
        self._prefix = "".join(_DIGITS[epoch_ms // 36**place % 36] for place in range(7, -1, -1))

    def route_of(self, option_class: LiveClass) -> Route | None:
        by_class = self._by_class
        standard = option_class.terms.standard_class or ""
        return by_class.get(option_class.code) or by_class.get(standard) or by_class.get("")

    def submit(self, proposal: Proposal) -> Refusal | None:
        route = self.route_of(proposal.series.option_class)
        if route is None:
            return _no_route(proposal)
        if refusal := route.refusal():
            return refusal
        order = self.recorder.accept(proposal)
        venue_id, account = self._new_id(), route.account(proposal.account.name)
        instrument = route.instrument(proposal.series)
        body = messages.order(proposal, venue_id, account, instrument, self.clock.transact_time())
        number = self._send(route, "D", body + self._passed(route))
        self.recorder.record(
            events.OrderForwarded(order.order_id, route.name, venue_id, number, account, instrument)
        )
        route.watch(order.order_id, self.clock.real_ns)
        return None

    def amend(self, order: Order, proposal: Proposal) -> Refusal | None:
        ticket = self.tickets.open[order.order_id]
        route, sent = self.routes[ticket.route], ticket.sent
        if order.pending in ("cancel", "replace"):
            return _pending(order.pending)
        if refusal := route.refusal():
            return refusal
        venue_id, time = _next_id(ticket), self.clock.transact_time()
        body = messages.order(proposal, venue_id, sent.venue_account, sent.instrument, time)
        number = self._send(route, "G", messages.target(ticket) + body + self._passed(route))
        self._note(ticket, venue_id, number, self.amendment(order, proposal))
        return None

    def quote_refusal(self, proposal: Proposal) -> Refusal | None:
        route = self.route_of(proposal.series.option_class)
        if route is None:
            return _no_route(proposal)
        name = proposal.account.name
        for other, sides in self.tickets.quotes.get(proposal.series.symbol, {}).items():
            if other != name and (
                next(iter(sides.values())).sent.venue_account == route.quote_account(name)
            ):
                detail = "another account quotes the series under the same account at the venue"
                return Refusal(Reason.UNSUPPORTED_ORDER, detail)
        return route.refusal()

    def quote(self, proposal: Proposal) -> None:
        route = self.route_of(proposal.series.option_class)
        assert route is not None
        name, record = proposal.account.name, self.recorder.record
        if self.tickets.quoted(proposal.position):
            record(events.QuoteOverlapped(name, proposal.series.symbol))
        quotation = self.quotation(proposal)
        self.recorder.quote(quotation)
        venue_id, account = self._new_id(), route.quote_account(name)
        instrument = route.instrument(proposal.series)
        body = messages.quote(proposal, venue_id, account, instrument, self.clock.transact_time())
        number = self._send(route, "S", body + self._passed(route))
        request = self.gateway.request
        fields = request.fields if request is not None and request.msg_type == "S" else {}
        for side in quotation.sides:
            terms = (route.name, venue_id, number, account, instrument)
            record(events.OrderForwarded(side.order_id, *terms, bool(fields), fields.get(131, "")))
            route.watch(side.order_id, self.clock.real_ns)

    def cancel(self, order: Order, cl_ord_id: str, cause: str) -> Refusal | None:
        ticket = self.tickets.open[order.order_id]
        if not cl_ord_id:
            self.pull(ticket, cause)
            return None
        if ticket.client_cancel is not None:
            return _pending("cancel")
        self.recorder.record(events.CancelWanted(order.order_id, cl_ord_id))
        if not self.routes[ticket.route].up:
            extra = f"41={order.cl_ord_id}\x01{text(CANCEL_HELD)}"
            self.gateway.reporter.report(order, codes.PENDING_STATUS["cancel"], cl_ord_id, extra)
        self.press(ticket)
        return None

    def expire(self, order: Order) -> None:
        """The venue's clock decides, so the order is cancelled there and not assumed over."""
        self.pull(self.tickets.open[order.order_id], "", expired=True)

    def pull(self, ticket: Ticket, cause: str, expired: bool = False) -> None:
        """Cancel on the gateway's own account. A venue takes a quote away whole."""
        for each in self.together(ticket):
            if each.own_cancel is None:
                self.recorder.record(events.CancelWanted(each.order.order_id, "", cause, expired))
        self.press(ticket)

    def press(self, ticket: Ticket, again: bool = False) -> None:
        """Send the cancel that is wanted, if the venue is up and does not have it yet."""
        route = self.routes[ticket.route]
        if not ticket.cancel_wanted() or not route.up:
            return
        venue_id, together = _next_id(ticket), self.together(ticket)
        if not again and all(each.cancelling or not each.cancel_wanted() for each in together):
            return
        if ticket.order.is_quote:
            venue_id += "B" if ticket.order.is_buy else "S"
            sent = ticket.sent
            body = messages.quote_cancel(venue_id, sent.venue_account, sent.instrument)
            number = self._send(route, "Z", body)
        else:
            body = messages.cancel(ticket, venue_id, self.clock.transact_time())
            number = self._send(route, "F", body)
        for each in together:
            self._note(each, venue_id, number, None)

    def ask(self, ticket: Ticket) -> None:
        route = self.routes[ticket.route]
        self._send(route, "H", messages.status_request(ticket, route.is_42))

    def together(self, ticket: Ticket) -> list[Ticket]:
        """Those that one cancel would end."""
        return self.tickets.quoted(ticket.order.position) if ticket.order.is_quote else [ticket]

    def _note(
        self, ticket: Ticket, venue_id: str, number: int, amendment: OrderAmended | None
    ) -> None:
        order_id = ticket.order.order_id
        self.recorder.record(
            events.VenueRequestSent(order_id, venue_id, number, ticket.latest_id(), amendment)
        )
        self.routes[ticket.route].watch(order_id, self.clock.real_ns)

    def _send(self, route: Route, msg_type: str, body: str) -> int:
        return route.session.send(msg_type, body, self.clock.real_ns)

    def _new_id(self) -> str:
        self._sent += 1
        return f"{self._prefix}{self._sent:X}"

    def _passed(self, route: Route) -> str:
        tags, request = route.settings.pass_tags, self.gateway.request
        return echo(request.fields, *tags) if tags and request is not None else ""


def _next_id(ticket: Ticket) -> str:
    return f"{ticket.sent.venue_id}-{ticket.requests + 1}"


def _pending(request: str) -> Refusal:
    return Refusal(Reason.ORDER_PENDING, f"the venue has yet to answer a {request} request")


def _no_route(proposal: Proposal) -> Refusal:
    return Refusal(Reason.VENUE_DOWN, f"no route takes class {proposal.series.option_class.code}")

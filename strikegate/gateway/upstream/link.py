"""The application on a venue's session: finds the ticket that each message is about."""

from strikegate.codecs.fix.errors import FieldError
from strikegate.codecs.fix.message import Message
from strikegate.codecs.fix.values import parse_timestamp
from strikegate.gateway.upstream.doubts import Doubts
from strikegate.gateway.upstream.forwarder import first_id
from strikegate.gateway.upstream.order_answers import OrderAnswers
from strikegate.gateway.upstream.outcomes import Outcomes, log
from strikegate.gateway.upstream.quote_answers import QuoteAnswers
from strikegate.gateway.upstream.reports import UNDOING, Report, words_of
from strikegate.gateway.upstream.route import Route
from strikegate.market.numbers import NS_PER_SECOND
from strikegate.market.upstream_events import TicketKept, VenueNumbersReset
from strikegate.session.application import Application
from strikegate.session.session import Session
from strikegate.state.tickets import Ticket, side_key

_ADDS_RISK = ("D", "G", "S")
# Trades, positions and assignments that reach the books only through an operator.
_FOR_AN_OPERATOR = ("AE", "AW", "AP", "Q")


class VenueLink(Application):
    def __init__(self, outcomes: Outcomes, route: Route) -> None:
        self._outcomes = outcomes
        self._tickets = outcomes.tickets
        self._route = route
        self._orders = OrderAnswers(outcomes, route)
        self._quotes = QuoteAnswers(outcomes, route, self._orders)
        self.doubts = Doubts(outcomes, route)

    def on_logon(self, session: Session, now_ns: int) -> None:
        log.info("%s: the venue is up", self._route.name)
        self.doubts.link_made(now_ns)

    def on_logout(self, session: Session, now_ns: int) -> None:
        self.doubts.link_lost()
        name, count = self._route.name, len(self._route.in_doubt)
        log.warning("%s: the venue is down; orders in doubt: %d", name, count)

    def on_reset(self, session: Session, now_ns: int) -> None:
        name = self._route.name
        self._outcomes.record(VenueNumbersReset(name))
        sides = [each for each in self._tickets.open.values() if each.order.is_quote]
        if any(ticket.route == name for ticket in sides):
            detail = "the sequence numbers were reset with quotes open; reconcile their fills"
            self._outcomes.alert(name, "numbers_reset", detail)

    def may_resend(self, session: Session, message: Message, now_ns: int) -> bool:
        if message.msg_type not in _ADDS_RISK:
            return True
        fields = message.fields
        limit_ns = self._route.settings.resend_orders_seconds * NS_PER_SECOND
        if (
            not limit_ns
            or message.msg_type == "S"
            or now_ns - parse_timestamp(fields[52]) > limit_ns
        ):
            return False
        ticket = self._tickets.by_key.get(first_id(fields[11]))
        if ticket is None or ticket.cancel_wanted():
            return False
        return fields[11] == ticket.latest_id() if message.msg_type == "G" else True

    def on_message(self, session: Session, message: Message, now_ns: int) -> None:
        msg_type = message.msg_type
        try:
            if msg_type == "8":
                self._execution_report(message)
            elif msg_type == "9":
                self._cancel_reject(message)
            elif msg_type in ("AI", "b"):
                self._quotes.answer(message)
            elif msg_type == "j":
                self.on_reject(session, message, now_ns)
            elif msg_type in _FOR_AN_OPERATOR and not self._says_nothing_new(message):
                detail = f"the venue sent 35={msg_type}, which is not booked"
                self._outcomes.alert(self._route.name, "unexpected", detail, message)
        except FieldError as error:
            # A Reject would not bring a better report, but a status request may.
            ticket = self._open_ticket(message)
            detail = f"a report cannot be read, and is not acted on: {error}"
            self._outcomes.alert(ticket or self._route.name, "unreadable", detail, message)
            if ticket is not None and ticket.sent.order_id not in self._route.in_doubt:
                self._route.in_doubt.add(ticket.sent.order_id)
                self._route.to_ask[ticket.sent.order_id] = None

    def on_reject(self, session: Session, message: Message, now_ns: int) -> None:
        """A session Reject or a BusinessMessageReject."""
        route, msg_type = self._route, message.fields.get(372)
        if msg_type == "H" and route.refuses_status:
            return
        found, venue_id = ([], "") if msg_type == "H" else self._request(message)
        for ticket in found:
            if ticket.sent.order_id in self._tickets.open:
                self._orders.refused(ticket, venue_id, message)
                self._outcomes.tidy(ticket)
        if not found:
            route.refuses_status |= msg_type == "H"
            detail = f"the venue rejected a message of type {msg_type or '?'}: {words_of(message)}"
            self._outcomes.alert(route.name, "rejected", detail, message)

    def _request(self, reject: Message) -> tuple[list[Ticket], str]:
        """The unanswered request that a reject names, by number or else by id, and its tickets."""
        digits, named = reject.fields.get(45, ""), reject.fields.get(379, "")
        number = int(digits) if digits.isascii() and digits.isdigit() and len(digits) < 19 else 0
        for ticket in self._tickets.unanswered.values():
            opening = None if ticket.acknowledged else ticket.sent
            for sent in (opening, ticket.replacing, ticket.cancelling):
                if ticket.route != self._route.name or sent is None:
                    continue
                if sent.number == number if number else sent.venue_id == named:
                    return self._outcomes.forwarder.together(ticket), sent.venue_id
        return [], ""

    def _execution_report(self, message: Message) -> None:
        report = Report(message)
        ticket = self._open_ticket(message) or self._closed_ticket(message)
        if ticket is None:
            self._unknown(message)
            return
        if message.fields.get(54) in (("2", "5", "6") if ticket.order.is_buy else ("1", "3")):
            detail = "a report has the wrong side for its order, and is not acted on"
            self._outcomes.alert(ticket, "unreadable", detail, message)
        else:
            self._orders.report(ticket, report)
        self._outcomes.tidy(ticket)

    def _cancel_reject(self, message: Message) -> None:
        venue_id = message.require(11)
        if ticket := self._open_ticket(message):
            self._orders.refused(ticket, venue_id, message)
            self._outcomes.tidy(ticket)
        elif self._tickets.archive.ticket(first_id(venue_id)) is None:
            self._unknown(message)

    def _open_ticket(self, message: Message) -> Ticket | None:
        tickets, name = self._tickets, self._route.name
        ticket = tickets.by_key.get(message.fields.get(11, ""))
        if ticket is None:
            keys = _keys(message)
            ticket = next(filter(None, map(tickets.by_key.get, keys)), None)
            if ticket is None and not any(map(tickets.archive.ticket, keys)):
                ticket = tickets.by_venue_order_id.get((name, message.fields.get(37, "")))
        return ticket if ticket is not None and ticket.route == name else None

    def _closed_ticket(self, message: Message) -> Ticket | None:
        """Opens it again, unless its account or series has left the tables."""
        state = self._outcomes.state
        kept = self._archived(message)
        if kept is None or kept.order is None or kept.sent.route != self._route.name:
            return None
        terms = kept.order.order
        if terms.account not in state.accounts or terms.symbol not in state.series:
            return None
        self._outcomes.record(kept)
        return self._tickets.open[terms.order_id]

    def _says_nothing_new(self, message: Message) -> bool:
        """A TradeCaptureReport of our own fill, or of a bust that has been booked."""
        if message.msg_type != "AE":
            return False
        fields, archive = message.fields, self._tickets.archive
        ticket = self._open_ticket(message) or self._archived(message)
        if ticket is None or (fields.get(487, "0") == "0" and fields.get(150) not in UNDOING):
            return ticket is not None
        seen = [archive.execution(ticket.sent.order_id, fields.get(tag, "")) for tag in (17, 571)]
        return any(each is not None and not each.trade_id for each in seen)

    def _archived(self, message: Message) -> TicketKept | None:
        return next(filter(None, map(self._tickets.archive.ticket, _keys(message))), None)

    def _unknown(self, message: Message) -> None:
        fields = message.fields
        detail = f"a report came for order {fields.get(11) or fields.get(37)}, which is not known"
        if fields.get(32, "0").strip("0."):
            detail += f"; its fill of {fields[32]} {fields.get(55, '')} is not booked"
        self._outcomes.alert(self._route.name, "unknown_order", detail, message)


def _keys(message: Message) -> list[str]:
    fields = message.fields
    ids = [first_id(fields[tag]) for tag in (11, 41, 117) if fields.get(tag)]
    is_buy = fields.get(54) == "1"
    return [key for venue_id in ids for key in (venue_id, side_key(venue_id, is_buy))]

"""The FIX application on a venue's session: matches each incoming message to its routed order."""

from strikegate.codecs.fix import tags
from strikegate.codecs.fix.errors import FieldError
from strikegate.codecs.fix.message import Message
from strikegate.codecs.fix.values import clean_text, parse_timestamp
from strikegate.gateway.upstream import reports
from strikegate.gateway.upstream.combination_answers import CombinationAnswers
from strikegate.gateway.upstream.contradictions import (
    contradiction,
    hides_a_fill,
    wrong_identity,
    wrong_price,
    wrong_terms,
)
from strikegate.gateway.upstream.fills import Fills
from strikegate.gateway.upstream.forwarder import first_id
from strikegate.gateway.upstream.order_answers import OrderAnswers
from strikegate.gateway.upstream.pacer import RoutePacer
from strikegate.gateway.upstream.quote_answers import QuoteAnswers
from strikegate.gateway.upstream.reports import UNDOING, VenueReport, text_of
from strikegate.gateway.upstream.route import Route
from strikegate.gateway.upstream.status_recovery import StatusRecovery
from strikegate.gateway.upstream.suspense import Suspense
from strikegate.gateway.upstream.transitions import Transitions, log
from strikegate.model.numbers import NS_PER_SECOND
from strikegate.routing.events import AlertKind, RoutedOrderKept, SuspenseEntry, VenueNumbersReset
from strikegate.routing.routed_orders import RoutedOrder, side_key
from strikegate.session.application import Application
from strikegate.session.session import Session
from strikegate.state.combinations import CombinationOrder

_ADDS_RISK = ("D", "AB", "G", "AC", "S")  # orders, amendments and quotes
# TradeCaptureReport, AssignmentReport, PositionReport and DontKnowTrade raise an alert and are
# not booked: an operator decides what to do.
_FOR_AN_OPERATOR = ("AE", "AW", "AP", "Q")


class UpstreamApplication(Application):
    def __init__(self, transitions: Transitions, route: Route) -> None:
        self._transitions = transitions
        self._routed_orders = transitions.routed_orders
        self._route = route
        self._suspense = Suspense(transitions)
        self._fills = Fills(transitions, self._suspense)
        self._orders = OrderAnswers(transitions, route, self._fills)
        self._combinations = CombinationAnswers(transitions, route, self._suspense)
        self._quotes = QuoteAnswers(transitions, route, self._orders)
        self.recovery = StatusRecovery(transitions, route)
        self._pacer = RoutePacer(transitions, route)

    def tick(self, now_ns: int) -> None:
        self.recovery.tick(now_ns)
        self._pacer.wake()

    def move_clock(self, by_ns: int) -> None:
        self.recovery.move_clock(by_ns)
        self._route.throttle.move_clock(by_ns)

    def on_disconnect(self) -> None:
        self._pacer.on_disconnect()
        self.recovery.on_disconnect()

    def on_logon(self, session: Session, now_ns: int) -> None:
        log.info("%s: the venue is up", self._route.name)
        self.recovery.on_logon(now_ns)

    def on_logout(self, session: Session, now_ns: int) -> None:
        self.on_disconnect()
        name, count = self._route.name, self._routed_orders.counts.get(self._route.name, 0)
        log.warning("%s: the venue is down; open orders: %d", name, count)

    def on_reset(self, session: Session, now_ns: int) -> None:
        """Record VenueNumbersReset, then a VenueAlert if quotes are open, as fills may be lost."""
        name = self._route.name
        self._transitions.record(VenueNumbersReset(name))
        if self._routed_orders.has_quotes_on(name):
            detail = "the sequence numbers were reset with quotes open; reconcile their fills"
            self._transitions.alert(name, "numbers_reset", detail)

    def may_resend(self, session: Session, message: Message, now_ns: int) -> bool:
        """Whether to resend a message on a ResendRequest, in place of a gap fill.

        A resend cannot wait for the throttle. What it leaves out is repeated once it is overdue.
        """
        throttle = self._route.throttle
        if not throttle.is_clear() or not self._is_worth_resending(message, now_ns):
            return False
        throttle.count()
        return True

    def _is_worth_resending(self, message: Message, now_ns: int) -> bool:
        """A quote never is, and a message that adds no risk always is.

        An order or amendment is, if it is within `resend_orders_seconds`, is not superseded and has
        no cancel wanted.
        """
        if message.msg_type not in _ADDS_RISK:
            return True
        fields = message.fields
        limit_ns = self._route.settings.resend_orders_seconds * NS_PER_SECOND
        if (
            not limit_ns
            or message.msg_type == "S"
            or now_ns - parse_timestamp(fields[tags.SENDING_TIME]) > limit_ns
        ):
            return False
        routed = self._routed_orders.by_key.get(first_id(fields[tags.CL_ORD_ID]))
        if routed is None or routed.cancel_wanted():
            return False
        return message.msg_type in ("D", "AB") or fields[tags.CL_ORD_ID] == routed.latest_id()

    def wants_flawed(self, session: Session) -> bool:
        return True

    def on_flawed(self, session: Session, message: Message, objection: str, now_ns: int) -> None:
        """Treat it like any other: what it reports has happened, however it is spelt."""
        name, number = self._route.name, clean_text(message.fields.get(tags.MSG_SEQ_NUM, "?"), 20)
        log.warning("%s: message %s is read in spite of a flaw: %s", name, number, objection)
        self.on_message(session, message, now_ns)

    def on_message(self, session: Session, message: Message, now_ns: int) -> None:
        """Dispatch a venue's message by type. One that cannot be read raises an alert."""
        msg_type = message.msg_type
        try:
            if msg_type == "8":
                self._execution_report(message)
            elif msg_type == "9":
                self._cancel_reject(message)
            elif msg_type in ("AI", "b"):
                self._quotes.answer(message)
            elif msg_type in ("j", "3"):
                self.on_reject(session, message, now_ns)
            elif msg_type in _FOR_AN_OPERATOR and not self._says_nothing_new(message):
                self._unexpected(message)
        except FieldError as error:
            self._set_aside(self._open_order(message), "unreadable", _unreadable(error), message)

    def on_reject(self, session: Session, message: Message, now_ns: int) -> None:
        """Treat a Reject or BusinessMessageReject as the refusal of the request that it names.

        If it names none, raise an alert. A rejected OrderStatusRequest (H) stops the retries of
        those until the next logon.
        """
        route, msg_type = self._route, message.fields.get(tags.REF_MSG_TYPE)
        if msg_type == "H" and route.refuses_status:
            return
        found, venue_id = ([], "") if msg_type == "H" else self._rejected_request(message)
        for routed in found:
            if routed.sent.order_id in self._routed_orders.open:
                self._orders.refused(routed, venue_id, message)
                self._transitions.close_if_done(routed)
        if not found:
            route.refuses_status |= msg_type == "H"
            detail = f"the venue rejected a message of type {msg_type or '?'}: {text_of(message)}"
            self._transitions.alert(route.name, "rejected", detail, message)

    def _rejected_request(self, reject: Message) -> tuple[list[RoutedOrder], str]:
        """The routed orders and id of the unanswered request that a reject names.

        The request is matched by RefSeqNum, or else by BusinessRejectRefID.
        """
        digits, named = (
            reject.fields.get(tags.REF_SEQ_NUM, ""),
            reject.fields.get(tags.BUSINESS_REJECT_REF_ID, ""),
        )
        number = int(digits) if digits.isascii() and digits.isdigit() and len(digits) < 19 else 0
        if number:
            candidates = self._routed_orders.in_flight[self._route.name].get(number) or []
        else:
            first, by_key = first_id(named), self._routed_orders.by_key
            keys = first, side_key(first, True), side_key(first, False)
            candidates = [routed for routed in map(by_key.get, keys) if routed and routed.pending()]
        for routed in candidates:
            for sent in routed.requests_owed() if routed.route == self._route.name else ():
                if sent.number == number if number else sent.venue_id == named:
                    return self._transitions.forwarder.cancelled_together(routed), sent.venue_id
        return [], ""

    def _unexpected(self, message: Message) -> None:
        """Raise an alert. A TradeCaptureReport's new trade is held, as it may be a copy."""
        route, detail = self._route, f"the venue sent 35={message.msg_type}, which is not booked"
        if (
            not _captures_a_trade(message)
            or not reports.has_last_qty(message)
            or tags.LAST_QTY in route.settings.unchecked_tags
        ):
            self._transitions.alert(route.name, "unexpected", detail, message)
            return
        report = VenueReport(message, stray=True)
        routed = self._open_order(message) or self._reopen_order(message)
        entry = self._suspense.find(route, routed, report)
        self._object(routed, report, entry, "unexpected", "the venue sent a TradeCaptureReport")
        if routed is not None:
            self._transitions.close_if_done(routed)

    def _execution_report(self, message: Message) -> None:
        report = VenueReport(message)
        routed = self._open_order(message) or self._reopen_order(message)
        if routed is not None and isinstance(routed.order, CombinationOrder):
            self._combinations.report(routed, routed.order, message)
            self._transitions.close_if_done(routed)
            return
        if hides_a_fill(self._route, routed, report):
            report = VenueReport(message, stray=True)
        entry = self._suspense.find(self._route, routed, report)
        if entry is not None and report.kind in UNDOING and not report.flaw:
            self._suspense.undo(entry, routed, report)
        elif self._is_repeat(routed, report, entry):
            self._route.repeated_reports += 1
        elif objection := self._objection(routed, report):
            self._object(routed, report, entry, *objection)
        else:
            assert routed is not None
            if entry is not None:
                self._suspense.attribute(entry, routed)
            self._apply(routed, report)
        if routed is not None:
            self._transitions.close_if_done(routed)

    def _is_repeat(
        self, routed: RoutedOrder | None, report: VenueReport, entry: SuspenseEntry | None
    ) -> bool:
        if entry is not None and report.kind == reports.TRADE:
            return entry.status != "held"  # one that is held is judged again, as it may now fit
        if routed is None or report.is_stray:
            return False
        if report.kind == reports.STATUS and report.message.poss_resend:
            return True  # it answers a request from before a reset, and a fresh one has been sent
        if self._routed_orders.archive.execution(routed.sent.order_id, report.exec_id) is None:
            if wrong_identity(self._transitions.state, self._route, routed, report):
                return False  # its CumQty may be another order's, so cannot show that it was booked
            if report.flaw:
                booked = routed.cum if report.is_marked else routed.inferred_cum
                return report.kind == reports.TRADE and 0 < (report.cum or 0) <= booked
        return bool(report.exec_id) and self._fills.is_repeat(routed, report)

    def _objection(
        self, routed: RoutedOrder | None, report: VenueReport
    ) -> tuple[AlertKind, str] | None:
        """Why the report cannot be applied to an order, if so."""
        if report.flaw:
            return "unreadable", _unreadable(report.flaw)
        if routed is None:
            return "unknown_order", _unknown_order(report.message)
        wrong = wrong_identity(self._transitions.state, self._route, routed, report)
        if not wrong and report.is_stray:
            wrong = "it has a LastQty, though its ExecType is not a fill's"
        elif not wrong and report.kind == reports.TRADE:
            if self._fills.reuses_exec_id(routed, report):
                wrong = f"ExecID {report.exec_id} is that of another fill"
            wrong = wrong or wrong_terms(self._route, routed, report)
        wrong = wrong or wrong_price(self._route, routed, report)
        if not wrong:
            return None
        wrong_side = tags.SIDE in report.fields and report.is_buy is not routed.order.is_buy
        return "unreadable" if wrong_side else "contradiction", contradiction(wrong)

    def _object(
        self,
        routed: RoutedOrder | None,
        report: VenueReport,
        entry: SuspenseEntry | None,
        kind: AlertKind,
        cause: str,
    ) -> None:
        """Set a report aside, and hold its fill in suspense unless it is there already."""
        route = self._route
        if report.kind == reports.TRADE and report.last[0] != 0:
            if entry is not None:
                route.repeated_reports += 1
                return
            entry = self._suspense.hold(route, routed, report, cause)
            fill = f"{entry.quantity or '?'} {entry.symbol or entry.venue_symbol}"
            cause += f"; its fill of {fill} is not booked, but held in suspense as {entry.number}"
        elif routed is not None and report.kind in (reports.STATUS, ""):
            # Asking at once would bring the same answer, for ever. The overdue request is repeated.
            self._transitions.dispute(routed, kind, cause, report.message)
            return
        self._set_aside(routed, kind, cause, report.message)

    def _apply(self, routed: RoutedOrder, report: VenueReport) -> None:
        """Apply a report. An acknowledgement of other terms stands, and the status settles them."""
        wrong = report.kind == reports.NEW and wrong_terms(self._route, routed, report)
        self._orders.report(routed, report)
        if wrong:
            self._set_aside(routed, "contradiction", contradiction(wrong), report.message)

    def _set_aside(
        self, routed: RoutedOrder | None, kind: AlertKind, detail: str, message: Message
    ) -> None:
        """Raise an alert, and ask for the status: a Reject would not bring a better report."""
        self._transitions.alert(routed or self._route.name, kind, detail, message)
        if routed is not None:
            self._transitions.ask_status(routed)

    def _cancel_reject(self, message: Message) -> None:
        venue_id = message.require(tags.CL_ORD_ID)
        if routed := self._open_order(message):
            self._orders.refused(routed, venue_id, message)
            self._transitions.close_if_done(routed)
        elif self._routed_orders.archive.routed_order(first_id(venue_id)) is None:
            self._set_aside(None, "unknown_order", _unknown_order(message), message)

    def _open_order(self, message: Message) -> RoutedOrder | None:
        """Find the open order by ClOrdID, OrigClOrdID or QuoteID, else by the venue's OrderID."""
        routed_orders, name = self._routed_orders, self._route.name
        routed = routed_orders.by_key.get(message.fields.get(tags.CL_ORD_ID, ""))
        if routed is None:
            keys = _keys(message)
            routed = next(filter(None, map(routed_orders.by_key.get, keys)), None)
            if routed is None and not any(map(routed_orders.archive.routed_order, keys)):
                routed = routed_orders.by_venue_order_id.get(
                    (name, message.fields.get(tags.ORDER_ID, ""))
                )
        return routed if routed is not None and routed.route == name else None

    def _reopen_order(self, message: Message) -> RoutedOrder | None:
        """Reopen the archived order that a message names, if its account and series still exist."""
        state = self._transitions.state
        kept = self._archived(message)
        if kept is None or kept.order is None or kept.sent.route != self._route.name:
            return None
        accepted = kept.order.order
        is_listed = accepted.symbol in state.series or accepted.symbol in state.strategies.by_symbol
        if accepted.account not in state.accounts or not is_listed:
            return None
        self._transitions.record(kept)
        return self._routed_orders.open[accepted.order_id]

    def _says_nothing_new(self, message: Message) -> bool:
        """Whether this is a TradeCaptureReport of our own fill, or of a bust already booked."""
        if message.msg_type != "AE":
            return False
        fields, archive = message.fields, self._routed_orders.archive
        ids = [fields.get(tag, "") for tag in (tags.EXEC_ID, tags.TRADE_REPORT_ID)]
        find = self._routed_orders.suspense.with_exec_id
        if any(each in e.exec_ids[1:] for each in ids for e in find(self._route.name, each)):
            return True
        routed = self._open_order(message) or self._archived(message)
        if routed is None:
            return False
        seen = [archive.execution(routed.sent.order_id, each) for each in ids]
        is_trade = _captures_a_trade(message)
        return any(each is not None and (is_trade or not each.trade_id) for each in seen)

    def _archived(self, message: Message) -> RoutedOrderKept | None:
        return next(
            filter(None, map(self._routed_orders.archive.routed_order, _keys(message))), None
        )


def _captures_a_trade(message: Message) -> bool:
    """Whether it is a TradeCaptureReport of a trade, and not of a bust or a correction."""
    return (
        message.msg_type == "AE"
        and message.fields.get(tags.TRADE_REPORT_TRANS_TYPE, "0") == "0"
        and message.fields.get(tags.EXEC_TYPE) not in UNDOING
    )


def _unknown_order(message: Message) -> str:
    named = message.fields.get(tags.CL_ORD_ID) or message.fields.get(tags.ORDER_ID) or "?"
    return f"a report came for order {named[:64]}, which is not known"


def _unreadable(flaw: object) -> str:
    return f"a report cannot be read: {flaw}"


def _keys(message: Message) -> list[str]:
    fields = message.fields
    ids = [
        first_id(fields[tag])
        for tag in (tags.CL_ORD_ID, tags.ORIG_CL_ORD_ID, tags.QUOTE_ID)
        if fields.get(tag)
    ]
    is_buy = reports.side_of(fields) is True
    return [key for venue_id in ids for key in (venue_id, side_key(venue_id, is_buy))]

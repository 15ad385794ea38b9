"""Acts on a venue's ExecutionReports and OrderCancelRejects."""

from strikegate.codecs.fix.message import Message
from strikegate.gateway import codes
from strikegate.gateway.upstream import reports
from strikegate.gateway.upstream.fills import Fills
from strikegate.gateway.upstream.outcomes import Outcomes
from strikegate.gateway.upstream.reports import Report, words_of
from strikegate.gateway.upstream.route import Route
from strikegate.market.commands import GOOD_TILL_CANCEL, GOOD_TILL_DATE
from strikegate.market.events import CANCELLED, EXPIRED, REJECTED
from strikegate.market.reasons import Reason, Refusal
from strikegate.market.upstream_events import RequestKind, VenueAnswered
from strikegate.state.tickets import Ticket

NEVER_ARRIVED = Refusal(Reason.VENUE_DOWN, "the request was lost, or its rejection was")
# CxlRejReason(102)
_TOO_LATE, _UNKNOWN_ORDER, _ALREADY_PENDING = "0", "1", "3"
# OrdRejReason(103)
_NO_SUCH_ORDER, _DUPLICATE_ORDER = "5", "6"
_PENDING: dict[str, RequestKind] = {
    reports.PENDING_NEW: "new",
    reports.PENDING_CANCEL: "cancel",
    reports.PENDING_REPLACE: "replace",
}
_STATES_TERMS = (
    reports.REPLACED,
    reports.RESTATED,
    reports.STATUS,
    reports.BUST,
    reports.CORRECTION,
)


class OrderAnswers:
    def __init__(self, outcomes: Outcomes, route: Route) -> None:
        self._outcomes = outcomes
        self._forwarder = outcomes.forwarder
        self._fills = Fills(outcomes)
        self._route = route

    def report(self, ticket: Ticket, report: Report) -> None:
        kind = report.kind
        if report.exec_id and self._fills.is_repeat(ticket, report):
            self._route.repeated_reports += 1
        elif kind == reports.REJECTED:
            self._rejected(ticket, report)
        elif kind == reports.STATUS and report.status == reports.REJECTED:
            self._not_found(ticket, report)
        elif kind == reports.PENDING_NEW:
            self._pending(ticket, report)
        elif kind == reports.STATUS and report.status == reports.PENDING_NEW:
            pass
        elif ticket.order.ended and not ticket.pending() and not _counts_when_over(report):
            self._after_the_end(ticket, report)
        else:
            self._progress(ticket, report)

    def refused(self, ticket: Ticket, venue_id: str, message: Message) -> None:
        """The venue has refused the request `venue_id`, in whichever kind of message."""
        outcomes, order = self._outcomes, ticket.order
        code = message.fields.get(102)
        over = code in (_TOO_LATE, _UNKNOWN_ORDER) or (
            message.msg_type == "9" and message.fields.get(39) in reports.OVER
        )
        reason = Reason.TOO_LATE if code == _TOO_LATE else Reason.VENUE_REJECTED
        refusal = Refusal(reason, words_of(message))
        if ticket.replacing is not None and ticket.replacing.venue_id == venue_id:
            self._route.rejects += 1
            outcomes.refuse_amendment(ticket, refusal)
        elif ticket.cancelling is not None and ticket.cancelling.venue_id == venue_id:
            self._cancel_refused(ticket, refusal, message, over)
        elif venue_id == ticket.venue_id and message.msg_type != "9" and not order.ended:
            outcomes.reject(ticket, refusal)
        # Only a report can end the order, since only a report says how much was filled.
        if over:
            self._doubt(ticket)

    def _cancel_refused(
        self, ticket: Ticket, refusal: Refusal, message: Message, over: bool
    ) -> None:
        order_id, sent = ticket.order.order_id, ticket.cancelling
        assert sent is not None
        waits = not ticket.acknowledged or ticket.replacing is not None
        misnamed = sent.target != ticket.latest_id()
        if waits or misnamed or message.fields.get(102) == _ALREADY_PENDING:
            self._outcomes.record(VenueAnswered(order_id, "cancel", "deferred"))
            if misnamed:
                self._forwarder.press(ticket)
            return
        self._route.rejects += 1
        self._outcomes.refuse_cancel(ticket, refusal)
        if ticket.own_cancel and not over and order_id not in self._route.cancel_refused:
            self._route.cancel_refused.add(order_id)
            detail = f"the venue refuses the gateway's cancel, which is repeated: {refusal.detail}"
            self._outcomes.alert(ticket, "cancel_refused", detail, message)

    def _rejected(self, ticket: Ticket, report: Report) -> None:
        venue_id = report.venue_id or ticket.venue_id
        is_copy = report.fields.get(103) == _DUPLICATE_ORDER or report.status in reports.WORKING
        if is_copy and venue_id == ticket.venue_id:
            # It is a second copy that was refused, and the first may well be working.
            self._doubt(ticket)
        elif report.fields.get(103) == _NO_SUCH_ORDER and venue_id == ticket.latest_id():
            self._not_found(ticket, report)  # as some venues answer a status request
        else:
            self.refused(ticket, venue_id, report.message)

    def _doubt(self, ticket: Ticket) -> None:
        order = ticket.order
        if not order.ended and not order.is_quote:
            self._route.in_doubt.add(order.order_id)
            self._route.to_ask[order.order_id] = None

    def _not_found(self, ticket: Ticket, report: Report) -> None:
        outcomes, order = self._outcomes, ticket.order
        asked = report.fields.get(790) or report.venue_id or ticket.venue_id
        if ticket.replacing is not None and asked == ticket.replacing.venue_id:
            outcomes.refuse_amendment(ticket, NEVER_ARRIVED)
            self._doubt(ticket)
        elif order.ended or asked != ticket.venue_id or ticket.replacing is not None:
            pass
        elif ticket.acknowledged:
            detail = "the venue no longer knows the order; check that no fill was missed"
            outcomes.alert(ticket, "forgotten", detail, report.message)
            outcomes.end(ticket, CANCELLED, "VENUE_CANCELLED: it no longer knows the order")
        else:
            outcomes.reject(ticket, NEVER_ARRIVED)

    def _pending(self, ticket: Ticket, report: Report) -> None:
        """Passed on only where it is the client that waits."""
        order, request = ticket.order, _PENDING[report.kind]
        amendment = ticket.replacing and ticket.replacing.amendment
        asked = {"cancel": ticket.client_cancel, "replace": amendment}.get(request)
        if order.ended or order.is_quote or not (asked or request == ticket.pending() == "new"):
            return
        self._outcomes.record(VenueAnswered(order.order_id, request, "pending"))
        cl_ord_id, extra = order.cl_ord_id, ""
        if asked:
            cl_ord_id, extra = asked.cl_ord_id, f"41={order.cl_ord_id}\x01"
        self._outcomes.reporter.report(order, report.kind, cl_ord_id, extra)

    def _after_the_end(self, ticket: Ticket, report: Report) -> None:
        """Mostly a report that was overtaken. If it may be more, the venue is asked."""
        order = ticket.order
        if order.ended == REJECTED and report.status in reports.WORKING:
            self._outcomes.restate(ticket, report.leaves or order.quantity, None)
        elif (report.cum or 0) > ticket.cum and not order.is_quote:
            self._forwarder.ask(ticket)

    def _progress(self, ticket: Ticket, report: Report) -> None:
        outcomes, fills, kind = self._outcomes, self._fills, report.kind
        outcomes.acknowledge(ticket, report.venue_order_id)
        if ticket.replacing is not None:
            self._follow_amendment(ticket, report)
        if kind == reports.TRADE:
            fills.trade(ticket, report)
        elif kind in reports.UNDOING:
            fills.undo(ticket, report)
        elif not report.message.poss_resend:
            fills.catch_up(ticket, report)
        if kind in _PENDING:
            self._pending(ticket, report)
        elif kind == reports.RESTATED:
            fills.remember(ticket, report)
        elif kind == reports.STATUS:
            self._route.in_doubt.discard(ticket.order.order_id)
        self._follow_status(ticket, report)

    def _follow_amendment(self, ticket: Ticket, report: Report) -> None:
        """The answer itself may have been lost, or overtaken by a fill under the new id."""
        assert ticket.replacing is not None and ticket.replacing.amendment is not None
        venue_id, amendment = ticket.replacing.venue_id, ticket.replacing.amendment
        named = venue_id in (report.venue_id, report.fields.get(790))
        if not named or (
            report.kind != reports.REPLACED
            and reports.PENDING_REPLACE in (report.kind, report.status)
        ):
            return
        time_in_force = codes.TIME_IN_FORCE_CODES[amendment.time_in_force]
        quantity = report.quantity
        if report.kind == reports.REPLACED or (
            quantity in (None, amendment.quantity, max(amendment.quantity, report.cum or 0))
            and report.price in (None, amendment.price)
            and report.fields.get(59, time_in_force) == time_in_force
        ):
            if report.kind == reports.REPLACED:
                self._fills.catch_up(ticket, report)
            self._outcomes.accept_amendment(ticket, report.venue_order_id)
        elif report.kind == reports.STATUS:
            refusal = Refusal(Reason.VENUE_REJECTED, "the order stands there as it was")
            self._outcomes.refuse_amendment(ticket, refusal)

    def _follow_status(self, ticket: Ticket, report: Report) -> None:
        order, end, kind = ticket.order, self._outcomes.end, report.kind
        status = kind if kind in (reports.CANCELLED, reports.EXPIRED) else report.status
        lasts = order.time_in_force in (GOOD_TILL_CANCEL, GOOD_TILL_DATE)
        if status in reports.WORKING:
            if kind in _STATES_TERMS and ticket.replacing is None and not _is_stale(ticket, report):
                price = None if order.is_market else report.price
                self._outcomes.restate(ticket, report.leaves, price)
        elif order.ended:
            if ticket.replacing is not None and status in (reports.CANCELLED, reports.EXPIRED):
                refusal = Refusal(Reason.TOO_LATE, "the order is over")
                self._outcomes.refuse_amendment(ticket, refusal)
        elif status == reports.CANCELLED:
            end(ticket, CANCELLED, f"VENUE_CANCELLED: {report.words}")
        elif status == reports.EXPIRED or (status == reports.DONE_FOR_DAY and not lasts):
            end(ticket, EXPIRED, "")
        elif status == reports.FILLED and ticket.replacing is None:
            end(ticket, CANCELLED, "VENUE_CANCELLED: the venue has no more of it")


def _counts_when_over(report: Report) -> bool:
    return bool(report.exec_id) or report.kind == reports.STATUS


def _is_stale(ticket: Ticket, report: Report) -> bool:
    """Whether the report's terms are from before an amendment or a fill that we know of."""
    superseded = report.kind == reports.REPLACED and report.venue_id not in ("", ticket.venue_id)
    return superseded or (report.cum is not None and report.cum < ticket.cum)

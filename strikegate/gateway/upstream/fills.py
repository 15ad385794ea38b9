"""Books a venue's fills, busts and corrections, each exactly once."""

from strikegate.errors import InputError
from strikegate.gateway.upstream import reports
from strikegate.gateway.upstream.outcomes import Outcomes
from strikegate.gateway.upstream.reports import Report
from strikegate.market import upstream_events as events
from strikegate.market.events import CANCELLED, EXPIRED
from strikegate.market.numbers import Scaled, show
from strikegate.state.ticket_archive import Execution
from strikegate.state.tickets import Ticket
from strikegate.trading.error_trades import reverse_trade
from strikegate.trading.unbacked import cancel_unbacked

_REMOVED_LIQUIDITY = "2"


class Fills:
    def __init__(self, outcomes: Outcomes) -> None:
        self._outcomes = outcomes
        self._record = outcomes.record
        self._archive = outcomes.tickets.archive
        self._house = outcomes.forwarder.gateway.venue.clearing

    def is_repeat(self, ticket: Ticket, report: Report) -> bool:
        seen = self._archive.execution(ticket.sent.order_id, report.exec_id)
        if report.kind != reports.TRADE:
            return seen is not None
        marked, cum = report.message.poss_dup or report.message.poss_resend, report.cum or 0
        if seen is None:
            # The ExecID may have aged, or have been changed by the venue's own recovery.
            return marked and ticket.inferred_cum < cum <= ticket.cum and not ticket.order.is_quote
        if marked or cum == seen.cum or cum != ticket.cum + report.last_quantity:
            return True
        detail = f"ExecID {report.exec_id} came again with a higher CumQty, and is booked again"
        self._outcomes.alert(ticket, "repeated_exec_id", detail, report.message)
        return False

    def trade(self, ticket: Ticket, report: Report) -> None:
        quantity, price, cum = report.last_quantity, report.last_price, report.cum or 0
        if 0 < cum <= ticket.inferred_cum:
            self._confirm(ticket, report)
        elif quantity:
            self.catch_up(ticket, report)
            self._warn(ticket, report)
            trade_id = self._book(ticket, report, quantity, price)
            self._note(ticket, report.exec_id, Execution(trade_id, quantity, price, cum), quantity)

    def catch_up(self, ticket: Ticket, report: Report) -> None:
        """Book what the venue's CumQty shows was filled without our hearing of it."""
        order = ticket.order
        last = report.last_quantity if report.kind == reports.TRADE else 0
        missed = (report.cum or 0) - last - ticket.cum
        if report.kind == reports.STATUS and missed < 0 and report.cum is not None:
            detail = f"the venue has {report.cum} filled, but {ticket.cum} are booked"
            self._outcomes.alert(ticket, "missed_bust", detail, report.message)
        # Venues differ over what CumQty means for a quote.
        if missed <= 0 or order.is_quote:
            return
        price, source = order.price, "the order's limit"
        if report.average is not None and order.filled == ticket.cum:
            rest = report.average * (report.cum or 0) - report.last_price * last - order.notional
            if rest > 0:
                price, source = _unrounded(rest // missed, ticket), "the venue's average price"
        detail = f"no report came for {missed} contracts; booked at {show(price)}, from {source}"
        self._outcomes.alert(ticket, "missed_fill", detail, report.message)
        trade_id, cum = self._book(ticket, report, missed, price), ticket.cum + missed
        self._record(
            events.ExecutionNoted(
                order.order_id, f"~{cum}", trade_id, missed, price, cum, cum, True
            )
        )

    def undo(self, ticket: Ticket, report: Report) -> None:
        """A bust, or a correction, which is a bust and a new trade."""
        order, quantity, price = ticket.order, report.last_quantity, report.last_price
        first = self._archive.execution(order.order_id, report.refers_to)
        cum = report.cum
        if cum is None:
            cum = max(0, ticket.cum - (first.quantity if first else 0) + quantity)
        reason = "corrected by the venue" if quantity else "cancelled by the venue"
        if not self._bust(ticket, report, first, cum, reason):
            return
        assert first is not None
        if quantity:
            trade_id = self._book(ticket, report, quantity, price, replaces=first)
            # A later bust or correction may refer to either.
            self._note(ticket, report.exec_id, Execution(trade_id, quantity, price, cum), 0)
            self._note(ticket, report.refers_to, Execution(trade_id, quantity, price, first.cum), 0)
        if quantity < first.quantity:
            position = order.position
            cancel_unbacked(self._house.desk, position.series, [position.account.name])

    def remember(self, ticket: Ticket, report: Report) -> None:
        self._note(ticket, report.exec_id, Execution(0, 0, 0, report.cum or 0), 0)

    def _confirm(self, ticket: Ticket, report: Report) -> None:
        """The report of a fill that had been worked out from a later one has come after all."""
        quantity, price, cum = report.last_quantity, report.last_price, report.cum or 0
        guess = self._archive.execution(ticket.sent.order_id, f"~{cum}")
        trade_id = 0
        if guess is None or guess.quantity != quantity:
            detail = f"{quantity} at {show(price)} were booked earlier, as part of a missed fill"
            self._outcomes.alert(ticket, "missed_fill", detail, report.message)
        elif guess.price == price:
            trade_id = guess.trade_id
        elif self._bust(ticket, report, guess, ticket.cum, "the venue has given the price"):
            trade_id = self._book(ticket, report, quantity, price, replaces=guess)
        self._note(ticket, report.exec_id, Execution(trade_id, quantity, price, cum), 0)

    def _bust(
        self, ticket: Ticket, report: Report, first: Execution | None, cum: int, reason: str
    ) -> bool:
        order_id = ticket.sent.order_id
        try:
            if first is None or not first.trade_id:
                raise InputError(f"no trade was booked under ExecID {report.refers_to}")
            reverse_trade(self._house, first.trade_id, "", reason)
        except InputError as error:
            detail = f"a trade was {reason}, but the books stand as they were: {error}"
            self._outcomes.alert(ticket, "bust_failed", detail, report.message)
            self._record(events.ExecutionUndone(order_id, report.exec_id, 0, 0, cum))
            return False
        self._record(
            events.ExecutionUndone(order_id, report.exec_id, first.quantity, first.price, cum)
        )
        return True

    def _book(
        self,
        ticket: Ticket,
        report: Report,
        quantity: int,
        price: Scaled,
        replaces: Execution | None = None,
    ) -> int:
        """Whatever state the order is in, the fill is the client's. Returns its trade id."""
        outcomes, order = self._outcomes, ticket.order
        if order.ended:
            outcomes.revive(ticket, quantity, EXPIRED if order.ended == EXPIRED else CANCELLED)
        else:
            leaves = max(quantity, order.leaves + (replaces.quantity if replaces else 0))
            if leaves != order.leaves:
                self._record(
                    events.OrderRestated(order.order_id, order.filled + leaves, order.price)
                )
        trade_id = outcomes.state.last_trade_id + 1
        aggressor = report.fields.get(851) == _REMOVED_LIQUIDITY
        outcomes.recorder.fill(order, trade_id, price, quantity, aggressor)
        return trade_id

    def _warn(self, ticket: Ticket, report: Report) -> None:
        order, quantity, price = ticket.order, report.last_quantity, report.last_price
        faults: dict[events.AlertKind, str] = {}
        if quantity > order.reserved and order.ended:
            faults["late_fill"] = f"came after the order was {order.ended}"
        elif quantity > order.reserved:
            faults["over_fill"] = f"is more than the {order.leaves} that were left"
        worse = price > order.price if order.is_buy else price < order.price
        if worse and ticket.replacing is None:
            faults["bad_price"] = f"is worse than the limit of {show(order.price)}"
        for kind, fault in faults.items():
            detail = f"a fill of {quantity} at {show(price)} {fault}, and is booked"
            self._outcomes.alert(ticket, kind, detail, report.message)

    def _note(self, ticket: Ticket, exec_id: str, made: Execution, added: int) -> None:
        figures = (made.trade_id, made.quantity, made.price, made.cum, ticket.cum + added)
        self._record(events.ExecutionNoted(ticket.sent.order_id, exec_id, *figures))


def _unrounded(price: Scaled, ticket: Ticket) -> Scaled:
    """A price within a hundredth of a tick is that tick, blurred by the venue's rounding."""
    tick = ticket.order.position.series.option_class.lowest_price
    nearest = (price + tick // 2) // tick * tick
    return nearest if abs(price - nearest) * 100 <= tick else price

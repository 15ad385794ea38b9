"""Judges each request and hands what passes to the back end."""

from typing import Final, Literal

from strikegate.market.commands import AmendOrder, CancelOrder, NewOrder, NewQuote
from strikegate.market.events import MarketChanged, Refused
from strikegate.market.reasons import Reason, Refusal
from strikegate.state.back_end import BackEnd
from strikegate.state.history import PastOrder
from strikegate.state.listings import Market
from strikegate.state.orders import Order, Origin
from strikegate.state.proposals import Proposal
from strikegate.state.recorder import Recorder
from strikegate.trading import proposing
from strikegate.validators.chain import Chain
from strikegate.validators.duplicate_order import duplicate

UNKNOWN_ORDER: Final = Refusal(Reason.UNKNOWN_ORDER, "this session has no such order today")
UNKNOWN_ORDER_ID: Final = Refusal(
    Reason.UNKNOWN_ORDER, "no live order has this OrderID; one that has ended is found by ClOrdID"
)


class Desk:
    """Each request returns its refusal, or None. The recorder's listeners hear the rest."""

    def __init__(self, recorder: Recorder, chain: Chain, back_end: BackEnd) -> None:
        self.recorder = recorder
        self.state = recorder.state
        self.chain = chain
        self.back_end = back_end

    def advance(self, now_ns: int) -> None:
        """Move the market clock, never backward, and do all that has fallen due."""
        state = self.state
        if now_ns > state.now_ns:
            state.now_ns = now_ns
        if state.now_ns < state.due_ns:
            return
        for order in state.expiries.take_due(state.now_ns):
            self.back_end.expire(order)
        state.due_ns = state.expiries.next_ns()
        for market in state.markets.values():
            if market.until_ns <= state.now_ns:
                self._enter_phase(market)
            state.wake_at(market.until_ns)
        for part in state.parts:
            part.advance()

    def new_order(self, origin: Origin, command: NewOrder) -> Refusal | None:
        proposal = proposing.propose_order(self.state, origin, command)
        refusal = self.chain.first_refusal(proposal) or self.back_end.submit(proposal)
        if refusal is not None or proposal.shadow_refusal is not None:
            self._refuse("order", proposal, refusal, "")
        return refusal

    def quote(self, origin: Origin, command: NewQuote) -> Refusal | None:
        proposal, refusal = self.judge_quote(origin, command)
        if refusal is None:
            self.enter_quote(proposal)
        return refusal

    def judge_quote(
        self, origin: Origin, command: NewQuote, throttled: bool = True
    ) -> tuple[Proposal, Refusal | None]:
        """Enter a quote that passes before anything else is judged, or the verdict is stale.

        `throttled` is False after a mass quote's first entry, so that the message counts once.
        """
        proposal = proposing.propose_quote(self.state, origin, command)
        proposal.throttled = proposal.throttled and throttled
        refusal = self.chain.first_refusal(proposal) or self.back_end.quote_refusal(proposal)
        if refusal is not None or proposal.shadow_refusal is not None:
            self._refuse("quote", proposal, refusal, "")
        return proposal, refusal

    def enter_quote(self, proposal: Proposal) -> None:
        self.back_end.quote(proposal)

    def amend(self, origin: Origin, command: AmendOrder) -> Refusal | None:
        order = self.find(origin, command.orig_cl_ord_id, command.order_id)
        if not isinstance(order, Order):
            proposal = proposing.propose_order(self.state, origin, command.order)
            missing = self._not_live(origin, order, proposal.request_id, command.orig_cl_ord_id)
            self._refuse("amend", proposal, missing, command.orig_cl_ord_id)
            return missing
        proposal = proposing.propose_amendment(self.state, order, command.order)
        refusal = self._judge_amendment(order, proposal) or self.back_end.amend(order, proposal)
        if refusal is not None or proposal.shadow_refusal is not None:
            self._refuse("amend", proposal, refusal, order.first_cl_ord_id)
        return refusal

    def cancel(self, origin: Origin, command: CancelOrder) -> Refusal | None:
        """No risk rule or throttle applies."""
        cl_ord_id, orig = command.cl_ord_id, command.orig_cl_ord_id
        order = self.find(origin, orig, command.order_id)
        refusal: Refusal | None
        if not isinstance(order, Order):
            refusal = self._not_live(origin, order, cl_ord_id, orig)
        elif self.state.is_duplicate(origin, cl_ord_id):
            refusal = duplicate(cl_ord_id)
        else:
            refusal = self.back_end.cancel(order, cl_ord_id, "")
        if refusal is not None:
            reason, detail = refusal.reason.value, refusal.detail
            self.recorder.refuse(
                Refused(origin.name, "cancel", cl_ord_id, "", "", reason, detail, orig)
            )
        return refusal

    def what_if(
        self, origin: Origin, command: NewOrder | NewQuote, every_reason: bool = True
    ) -> list[Refusal]:
        """The reasons that apply, with nothing changed or recorded."""
        if isinstance(command, NewOrder):
            proposal = proposing.propose_order(self.state, origin, command)
        else:
            proposal = proposing.propose_quote(self.state, origin, command)
        proposal.throttled = False
        if every_reason:
            return self.chain.all_refusals(proposal)
        refusal = self.chain.first_refusal(proposal)
        return [] if refusal is None else [refusal]

    def find(self, origin: Origin, cl_ord_id: str, order_id: int) -> Order | PastOrder | None:
        if cl_ord_id:
            return self.state.find_order(origin, cl_ord_id)
        order = self.state.orders.get(order_id)
        return order if order and order.origin is origin and not order.is_quote else None

    def _judge_amendment(self, order: Order, proposal: Proposal) -> Refusal | None:
        if self.state.is_duplicate(order.origin, proposal.request_id):
            return duplicate(proposal.request_id)
        refusal = proposing.unamendable(order, proposal)
        if refusal is not None:
            return refusal
        if not proposing.is_size_cut(order, proposal):
            return self.chain.first_refusal(proposal)
        proposal.account = order.position.account
        proposal.series = order.position.series
        proposal.place(order.position)
        proposal.expires_ns = order.expires_ns
        return None

    def _not_live(
        self, origin: Origin, order: PastOrder | None, request_id: str, orig_cl_ord_id: str
    ) -> Refusal:
        if self.state.is_duplicate(origin, request_id):
            return duplicate(request_id)
        if order is None:
            return UNKNOWN_ORDER if orig_cl_ord_id else UNKNOWN_ORDER_ID
        return Refusal(Reason.TOO_LATE, f"the order is already {order.ended}")

    def _refuse(
        self,
        request: Literal["order", "amend", "quote"],
        proposal: Proposal,
        refusal: Refusal | None,
        orig_cl_ord_id: str,
    ) -> None:
        """With no refusal, records what a limit on trial would have said."""
        found = refusal or proposal.shadow_refusal
        assert found is not None
        self.recorder.refuse(
            Refused(
                proposal.origin.name,
                request,
                proposal.request_id,
                proposal.account_name,
                proposal.symbol,
                found.reason.value,
                found.detail,
                orig_cl_ord_id,
                None if proposal.is_quote else proposal.legs[0].is_buy,
                refusal is None,
            )
        )

    def _enter_phase(self, market: Market) -> None:
        phase = market.timetable.phase_at(self.state.now_ns)
        market.until_ns = phase.until_ns
        market.day_close_ns = phase.day_close_ns
        if (phase.open, phase.trading_day) != (market.is_open, market.trading_day):
            self.recorder.record(MarketChanged(market.name, phase.open, phase.trading_day))

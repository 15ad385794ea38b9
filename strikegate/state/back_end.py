"""Where accepted flow goes."""

from mypy_extensions import mypyc_attr

from strikegate.market.events import (
    CANCELLED,
    EXPIRED,
    OrderAmended,
    QuoteAccepted,
    QuoteSide,
)
from strikegate.market.reasons import Refusal
from strikegate.state.orders import Order
from strikegate.state.proposals import Proposal
from strikegate.state.recorder import Recorder


@mypyc_attr(allow_interpreted_subclasses=True)
class BackEnd:
    """Lets all that is accepted rest, which is what an offline check needs.

    The built-in venue and the route to an outside one build on it. A method that returns a
    refusal has changed nothing.
    """

    def __init__(self, recorder: Recorder) -> None:
        self.recorder = recorder
        self.state = recorder.state

    def submit(self, proposal: Proposal) -> Refusal | None:
        self.recorder.accept(proposal)
        return None

    def amend(self, order: Order, proposal: Proposal) -> Refusal | None:
        self.recorder.amend(order, self.amendment(order, proposal))
        return None

    def quote_refusal(self, proposal: Proposal) -> Refusal | None:
        """Asked first, because a quote is answered before it can trade."""
        return None

    def quote(self, proposal: Proposal) -> None:
        self.recorder.quote(self.quotation(proposal))

    def cancel(self, order: Order, cl_ord_id: str, cause: str) -> Refusal | None:
        """`cl_ord_id` is blank when the gateway or an operator cancels, and `cause` says why."""
        self.recorder.end(order, CANCELLED, cl_ord_id, cause)
        return None

    def expire(self, order: Order) -> None:
        self.recorder.end(order, EXPIRED, "", "")

    def amendment(self, order: Order, proposal: Proposal) -> OrderAmended:
        leg = proposal.legs[0]
        return OrderAmended(
            order.order_id,
            proposal.request_id,
            leg.quantity,
            leg.price,
            proposal.time_in_force,
            proposal.expires_ns,
        )

    def quotation(self, proposal: Proposal) -> QuoteAccepted:
        sides = [
            QuoteSide(self.state.last_order_id + 1 + index, leg.is_buy, leg.price, leg.quantity)
            for index, leg in enumerate(proposal.legs)
        ]
        return QuoteAccepted(
            proposal.origin.name,
            proposal.request_id,
            proposal.account.name,
            proposal.series.symbol,
            tuple(sides),
            proposal.expires_ns,
            proposal.meets_obligation,
            proposal.route,
        )

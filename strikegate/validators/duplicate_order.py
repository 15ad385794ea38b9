"""A session uses each ClOrdID once a day."""

from strikegate.market.reasons import Reason, Refusal
from strikegate.state.proposals import Proposal
from strikegate.validators.base import Validator


class DuplicateOrder(Validator):
    def check(self, proposal: Proposal) -> Refusal | None:
        if proposal.state.is_duplicate(proposal.origin, proposal.request_id):
            return duplicate(proposal.request_id)
        return None


def duplicate(cl_ord_id: str) -> Refusal:
    return Refusal(Reason.DUPLICATE_ORDER, f"ClOrdID {cl_ord_id!r} has been used already")

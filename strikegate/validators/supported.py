"""An order of a kind that is not offered is refused, never taken for the nearest kind."""

from strikegate.market.reasons import Reason, Refusal
from strikegate.state.proposals import Proposal
from strikegate.validators.base import Lookup


class Supported(Lookup):
    def check(self, proposal: Proposal) -> Refusal | None:
        if proposal.unsupported:
            return Refusal(Reason.UNSUPPORTED_ORDER, proposal.unsupported)
        return None

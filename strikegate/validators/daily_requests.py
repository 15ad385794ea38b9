"""Bounds the memory that duplicate detection takes."""

from strikegate.market.reasons import Reason, Refusal
from strikegate.state.history import MAX_REQUESTS
from strikegate.state.proposals import Proposal
from strikegate.validators.base import Validator


class DailyRequests(Validator):
    def check(self, proposal: Proposal) -> Refusal | None:
        if proposal.state.history.count >= MAX_REQUESTS:
            return Refusal(Reason.RATE_LIMIT, f"the gateway takes {MAX_REQUESTS} requests a day")
        return None

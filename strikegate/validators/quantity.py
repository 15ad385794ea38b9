"""A quantity is a whole, positive number of contracts."""

from typing import Final

from strikegate.market.numbers import show
from strikegate.market.reasons import Reason, Refusal
from strikegate.state.proposals import Proposal
from strikegate.validators.base import Validator

MAX_CONTRACTS: Final = 999_999_999


class Quantity(Validator):
    def check(self, proposal: Proposal) -> Refusal | None:
        if not proposal.legs:
            return Refusal(Reason.BAD_QUANTITY, "the quote has neither a bid nor an offer")
        for leg in proposal.legs:
            if not (0 < leg.quantity <= MAX_CONTRACTS and leg.is_whole()):
                detail = f"{show(leg.size)} is not a whole number from 1 to {MAX_CONTRACTS}"
                return Refusal(Reason.BAD_QUANTITY, detail)
        return None

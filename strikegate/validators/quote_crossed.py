"""A quote's bid is below its offer."""

from strikegate.market.reasons import Reason, Refusal
from strikegate.state.proposals import Proposal
from strikegate.validators.base import Validator


class QuoteCrossed(Validator):
    def check(self, proposal: Proposal) -> Refusal | None:
        legs = proposal.legs
        if len(legs) == 2 and legs[0].price >= legs[1].price:
            text = proposal.series.option_class.show
            detail = f"bid {text(legs[0].price)} is not below offer {text(legs[1].price)}"
            return Refusal(Reason.QUOTE_CROSSED, detail)
        return None

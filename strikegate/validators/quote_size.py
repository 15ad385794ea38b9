"""Second Schedule: each side of a quote is for at least the minimum size."""

from strikegate.market.reasons import Reason, Refusal
from strikegate.state.proposals import Proposal
from strikegate.validators.base import Validator


class QuoteSize(Validator):
    def check(self, proposal: Proposal) -> Refusal | None:
        option_class = proposal.series.option_class
        appointment = proposal.account.participant.appointment(option_class)
        minimum = option_class.terms.min_quote_size
        if appointment is not None and appointment.min_size is not None:
            minimum = appointment.min_size
        for leg in proposal.legs:
            if leg.quantity < minimum:
                detail = f"{leg.name} size {leg.quantity} is below the minimum, {minimum}"
                return Refusal(Reason.QUOTE_SIZE, detail)
        return None

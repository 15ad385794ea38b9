"""House control: an account or participant that may only reduce its positions."""

from typing import ClassVar

from strikegate.market.reasons import Reason, Refusal
from strikegate.state.parties import Party
from strikegate.state.proposals import Proposal
from strikegate.validators.base import Validator


class CloseOnly(Validator):
    settings: ClassVar[tuple[str, ...]] = ("close_only",)

    def check(self, proposal: Proposal) -> Refusal | None:
        party: Party = proposal.account
        if not party.limits.close_only:
            party = proposal.account.participant
            if not party.limits.close_only:
                return None
        for leg in proposal.legs:
            if proposal.opens(leg):
                working = f"buy {proposal.buying}" if leg.is_buy else f"sell {proposal.selling}"
                held = proposal.position.quantity
                detail = f"{party} may only close: it holds {held} and would {working}"
                return Refusal(Reason.CLOSE_ONLY, detail)
        return None

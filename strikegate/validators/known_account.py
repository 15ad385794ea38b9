"""A session trades only for its own participant's accounts."""

from strikegate.market.reasons import Reason, Refusal
from strikegate.state.proposals import Proposal
from strikegate.validators.base import Lookup


class KnownAccount(Lookup):
    def check(self, proposal: Proposal) -> Refusal | None:
        name = proposal.account_name
        account = proposal.state.accounts.get(name)
        participant = proposal.origin.participant
        # One answer for both cases, so that a client cannot probe for others' accounts.
        if account is None or (participant is not None and participant != account.participant.name):
            whose = "" if participant is None else f" of participant {participant}"
            return Refusal(Reason.UNKNOWN_ACCOUNT, f"{name!r} is not an account{whose}")
        proposal.account = account
        return None

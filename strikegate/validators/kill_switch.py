"""Nothing new enters while a kill switch is pulled."""

from strikegate.market.reasons import Reason, Refusal
from strikegate.state.proposals import Proposal
from strikegate.validators.base import Validator


class KillSwitch(Validator):
    def check(self, proposal: Proposal) -> Refusal | None:
        account = proposal.account
        if proposal.state.stopped:
            whose = "the gateway"
        elif account.participant.stopped:
            whose = str(account.participant)
        elif account.stopped:
            whose = str(account)
        else:
            return None
        return Refusal(Reason.TRADING_STOPPED, f"the kill switch of {whose} is pulled")

"""Index Regulation 006, Currency Regulation 007, CME 270A01.A: hours and halts."""

from strikegate.market.moments import show_moment
from strikegate.market.reasons import Reason, Refusal
from strikegate.state.proposals import Proposal
from strikegate.validators.base import Validator


class TradingHours(Validator):
    def check(self, proposal: Proposal) -> Refusal | None:
        market = proposal.series.option_class.market
        if not market.is_open:
            detail = f"{market.name} is closed until {show_moment(market.until_ns)}"
            return Refusal(Reason.MARKET_CLOSED, detail)
        return None


class Halt(Validator):
    def check(self, proposal: Proposal) -> Refusal | None:
        option_class = proposal.series.option_class
        if option_class.halts:
            detail = f"{option_class.code} is halted ({', '.join(option_class.halts)})"
            return Refusal(Reason.MARKET_HALTED, detail)
        return None

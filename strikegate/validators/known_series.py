"""Only a listed series trades."""

from strikegate.market.reasons import Reason, Refusal
from strikegate.state.proposals import Proposal
from strikegate.validators.base import Lookup
from strikegate.validators.series_expiry import expired


class KnownSeries(Lookup):
    def check(self, proposal: Proposal) -> Refusal | None:
        series = proposal.state.series.get(proposal.symbol)
        if series is None:
            past = proposal.state.delisted.get(proposal.symbol)
            if past is not None and past.last_trading_ns <= proposal.state.now_ns:
                return expired(past)
            return Refusal(Reason.UNKNOWN_SERIES, f"{proposal.symbol!r} is not listed")
        proposal.series = series
        proposal.place(proposal.state.position(proposal.account, series))
        return None

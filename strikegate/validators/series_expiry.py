"""Index Regulation 007, Currency Regulation 008, CME 270A01.H: the end of trading."""

from strikegate.market.moments import show_moment
from strikegate.market.reasons import Reason, Refusal
from strikegate.market.reference import Series
from strikegate.state.proposals import Proposal
from strikegate.validators.base import Validator


class SeriesExpiry(Validator):
    def check(self, proposal: Proposal) -> Refusal | None:
        series = proposal.series
        if proposal.state.now_ns >= series.last_trading_ns:
            return expired(series.terms)
        return None


def expired(series: Series) -> Refusal:
    ended = show_moment(series.last_trading_ns)
    return Refusal(Reason.SERIES_EXPIRED, f"trading in {series.symbol} ended at {ended}")

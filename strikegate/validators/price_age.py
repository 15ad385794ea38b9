"""House limit: no trading on an underlying price that has gone stale."""

from typing import ClassVar

from strikegate.market.numbers import NS_PER_SECOND, show
from strikegate.market.reasons import Reason, Refusal
from strikegate.state.parties import Limits, Party
from strikegate.state.proposals import Proposal
from strikegate.validators.base import HouseRule


class PriceAge(HouseRule):
    settings: ClassVar[tuple[str, ...]] = ("max_price_age_seconds",)

    def against(self, proposal: Proposal, party: Party, limits: Limits) -> Refusal | None:
        limit = limits.max_price_age_seconds
        if limit is None:
            return None
        underlying = proposal.series.underlying
        if underlying.price is None:
            return Refusal(Reason.MISSING_PRICE, f"{underlying.code} has no price")
        age_ns = proposal.state.now_ns - underlying.priced_ns
        if age_ns > limit * NS_PER_SECOND:
            detail = (
                f"the price of {underlying.code} is {show(age_ns)} s old; {party} allows {limit}"
            )
            return Refusal(Reason.MISSING_PRICE, detail)
        return None

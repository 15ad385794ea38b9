"""House limit: the premium of one order or one side of a quote, in the class's currency."""

from typing import ClassVar

from strikegate.market.numbers import show
from strikegate.market.reasons import Reason, Refusal
from strikegate.state.parties import Limits, Party
from strikegate.state.proposals import Proposal
from strikegate.validators.base import HouseRule
from strikegate.validators.protection_price import market_price


class OrderValue(HouseRule):
    settings: ClassVar[tuple[str, ...]] = ("max_order_value",)

    def against(self, proposal: Proposal, party: Party, limits: Limits) -> Refusal | None:
        limit = limits.max_order_value
        if limit is None:
            return None
        series = proposal.series
        for leg in proposal.legs:
            price = leg.price
            if proposal.is_market and not leg.is_buy:
                # A sale's protection price is the least that it fetches, not the most.
                price = max(price, market_price(proposal, False) or 0)
            value = series.premium(price) * leg.quantity
            if value > limit:
                return Refusal(
                    Reason.ORDER_VALUE,
                    f"value {show(value)} {series.option_class.currency} is above {show(limit)}, "
                    f"the cap of {party}",
                )
        return None

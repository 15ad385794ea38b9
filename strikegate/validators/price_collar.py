"""House limit: how far above the series' latest price a buy may be, or below it a sale."""

from typing import ClassVar

from strikegate.market.numbers import Scaled, times
from strikegate.market.reasons import Reason, Refusal
from strikegate.state.parties import Limits, Party
from strikegate.state.proposals import Proposal
from strikegate.validators.base import HouseRule


class PriceCollar(HouseRule):
    settings: ClassVar[tuple[str, ...]] = ("price_collar_percent", "price_collar_ticks")

    def against(self, proposal: Proposal, party: Party, limits: Limits) -> Refusal | None:
        if not limits.has_collar:
            return None
        series = proposal.series
        market = series.price
        if market is None:
            return Refusal(Reason.MISSING_PRICE, f"{series.symbol} has no price for the collar")
        collar = collar_width(limits, market, series.option_class.tick)
        for leg in proposal.legs:
            if (leg.price - market if leg.is_buy else market - leg.price) > collar:
                text = series.option_class.show
                return Refusal(
                    Reason.PRICE_COLLAR,
                    f"{leg.name} {text(leg.price)} is more than {text(collar)} "
                    f"{'above' if leg.is_buy else 'below'} the market, {text(market)} ({party})",
                )
        return None


def collar_width(limits: Limits, market: Scaled, tick: Scaled) -> Scaled:
    by_percent = times(market, limits.terms.price_collar_percent or 0) // 100
    return max(by_percent, (limits.terms.price_collar_ticks or 0) * tick)

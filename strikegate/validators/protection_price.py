"""Gives a market order the worst price at which it may trade; every rule then judges that."""

from strikegate.market.numbers import Scaled, from_decimal, times
from strikegate.market.reasons import Reason, Refusal
from strikegate.state.listings import LiveClass
from strikegate.state.proposals import Proposal
from strikegate.validators.base import Lookup


class ProtectionPrice(Lookup):
    def check(self, proposal: Proposal) -> Refusal | None:
        if not proposal.is_market or proposal.legs[0].priced:
            return None
        leg, series = proposal.legs[0], proposal.series
        option_class = series.option_class
        best = (series.book.asks if leg.is_buy else series.book.bids).best()
        start = series.price if best is None else best.price
        if start is None:
            detail = f"{series.symbol} has no price from which to protect a market order"
            return Refusal(Reason.MISSING_PRICE, detail)

        reach = _reach(option_class, start)
        low, high = max(start - reach, option_class.lowest_price), start + reach
        centre, fluctuation = series.band_centre(), option_class.max_fluctuation
        if centre is not None and fluctuation is not None:
            low = min(max(low, centre - fluctuation), centre + fluctuation)
            high = max(min(high, centre + fluctuation), centre - fluctuation)
        policy = option_class.terms.cabinet
        if policy == "forbidden" or (policy == "closing-only" and proposal.opens(leg)):
            low = max(low, option_class.cabinet_price + 1)

        price = high if leg.is_buy else low
        step = option_class.tick
        if price < option_class.half_ticks_below:
            step = option_class.lowest_price
        # Rounded toward the market, so the order never reaches further than it was allowed.
        leg.price = price - price % step if leg.is_buy else price + -price % step
        leg.name = "protection price"
        return None


def _reach(option_class: LiveClass, start: Scaled) -> Scaled:
    if option_class.terms.market_protection is not None:
        return option_class.terms.market_protection
    rulebook = option_class.market.rulebook
    by_percent = times(start, from_decimal(rulebook.market_protection_percent)) // 100
    return max(by_percent, rulebook.market_protection_ticks * option_class.tick)

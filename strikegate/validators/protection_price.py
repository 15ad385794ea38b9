"""Gives a market order the worst price at which it may trade; every rule then judges that."""

from strikegate.market.numbers import Scaled, from_decimal, times
from strikegate.market.reasons import Reason, Refusal
from strikegate.state.listings import LiveClass
from strikegate.state.proposals import Proposal
from strikegate.validators.base import Lookup
from strikegate.validators.price_collar import collar_width


class ProtectionPrice(Lookup):
    def check(self, proposal: Proposal) -> Refusal | None:
        if not proposal.is_market or proposal.legs[0].priced:
            return None
        leg, series = proposal.legs[0], proposal.series
        option_class = series.option_class
        start = market_price(proposal, leg.is_buy)
        if start is None:
            detail = f"{series.symbol} has no price from which to protect a market order"
            return Refusal(Reason.MISSING_PRICE, detail)

        reach = _within_collars(proposal, start, _reach(option_class, start))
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


def market_price(proposal: Proposal, is_buy: bool) -> Scaled | None:
    """Where an order would start to trade, or else the series' latest price."""
    series = proposal.series
    if proposal.state.forwards:  # the books here hold only our own orders
        return (series.ask if is_buy else series.bid) or series.price
    best = (series.book.asks if is_buy else series.book.bids).best()
    return series.price if best is None else best.price


def _reach(option_class: LiveClass, start: Scaled) -> Scaled:
    if option_class.terms.market_protection is not None:
        return option_class.terms.market_protection
    rulebook = option_class.market.rulebook
    by_percent = times(start, from_decimal(rulebook.market_protection_percent)) // 100
    return max(by_percent, rulebook.market_protection_ticks * option_class.tick)


def _within_collars(proposal: Proposal, start: Scaled, reach: Scaled) -> Scaled:
    """A collar narrower than the default reach would otherwise refuse every market order."""
    market, account = proposal.series.price, proposal.account
    if market is None:
        return reach
    used = start - market if proposal.legs[0].is_buy else market - start
    for limits in (account.limits, account.participant.limits):
        if limits.has_collar and not limits.shadow:
            room = collar_width(limits, market, proposal.series.option_class.tick) - used
            reach = min(reach, max(room, 0))
    return reach

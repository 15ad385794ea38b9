"""Stock Procedures B7, Index Regulation 004, Currency Regulation 005, CME 270A01.C."""

from strikegate.market.numbers import show
from strikegate.market.reasons import Reason, Refusal
from strikegate.state.proposals import Leg, Proposal
from strikegate.validators.base import PriceRule


class TickSize(PriceRule):
    def check(self, proposal: Proposal, leg: Leg) -> Refusal | None:
        option_class = proposal.series.option_class
        step = option_class.tick
        if leg.price < option_class.half_ticks_below:
            step //= 2
        if leg.price % step == 0:
            return None
        # A ninth decimal stands for any digits from there on, so it is not shown as if exact.
        price = option_class.show(leg.price)
        price = price[:-1] + "..." if leg.price % 10 else price
        return Refusal(Reason.TICK_SIZE, f"{leg.name} {price} is not a multiple of {show(step)}")

"""Index and Currency Regulation 002, Stock Procedures A3: the lowest price, and who may use it."""

from strikegate.market.reasons import Reason, Refusal
from strikegate.state.proposals import Leg, Proposal
from strikegate.validators.base import PriceRule


class CabinetTrade(PriceRule):
    def check(self, proposal: Proposal, leg: Leg) -> Refusal | None:
        option_class = proposal.series.option_class
        if leg.price > option_class.cabinet_price:
            return None
        policy = option_class.terms.cabinet
        if leg.price < option_class.lowest_price:
            fault = f"below the lowest price, {option_class.show(option_class.lowest_price)}"
        elif policy == "forbidden":
            fault = f"a cabinet price, which {option_class.code} forbids"
        elif policy == "closing-only" and proposal.opens(leg):
            working = proposal.buying if leg.is_buy else proposal.selling
            fault = (
                f"a cabinet price, which {option_class.code} allows only to close (position "
                f"{proposal.position.quantity}, {'buying' if leg.is_buy else 'selling'} {working})"
            )
        else:
            return None
        detail = f"{leg.name} {option_class.show(leg.price)} is {fault}"
        return Refusal(Reason.CABINET_PRICE, detail)

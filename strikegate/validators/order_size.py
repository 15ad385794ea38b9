"""House limit: contracts in one order or one side of a quote."""

from typing import ClassVar

from strikegate.market.reasons import Reason, Refusal
from strikegate.state.parties import Limits, Party
from strikegate.state.proposals import Proposal
from strikegate.validators.base import HouseRule


class OrderSize(HouseRule):
    settings: ClassVar[tuple[str, ...]] = ("max_order_quantity",)

    def against(self, proposal: Proposal, party: Party, limits: Limits) -> Refusal | None:
        limit = limits.max_order_quantity
        if limit is not None:
            for leg in proposal.legs:
                if leg.quantity > limit:
                    detail = f"quantity {leg.quantity} is above {limit}, the cap of {party}"
                    return Refusal(Reason.ORDER_SIZE, detail)
        return None

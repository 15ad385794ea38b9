"""House limit: orders working at one time. Quotes do not count."""

from typing import ClassVar

from strikegate.market.reasons import Reason, Refusal
from strikegate.state.parties import Limits, Party
from strikegate.state.proposals import Proposal
from strikegate.validators.base import HouseRule


class OpenOrders(HouseRule):
    settings: ClassVar[tuple[str, ...]] = ("max_open_orders",)

    def against(self, proposal: Proposal, party: Party, limits: Limits) -> Refusal | None:
        limit = limits.max_open_orders
        if limit is not None and proposal.amends is None and party.open_orders >= limit:
            detail = f"{party} has {party.open_orders} open orders, and the cap is {limit}"
            return Refusal(Reason.OPEN_ORDERS, detail)
        return None

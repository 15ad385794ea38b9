"""House limit: orders, amendments and quotes in any one second."""

from collections import deque
from typing import ClassVar

from strikegate.market.numbers import NS_PER_SECOND
from strikegate.market.reasons import Reason, Refusal
from strikegate.state.parties import Limits, Party
from strikegate.state.proposals import Proposal
from strikegate.validators.base import HouseRule


class MessageRate(HouseRule):
    settings: ClassVar[tuple[str, ...]] = ("max_messages_per_second",)

    def against(self, proposal: Proposal, party: Party, limits: Limits) -> Refusal | None:
        limit = limits.max_messages_per_second
        if limit is None or not proposal.throttled:
            return None
        recent = party.recent_requests_ns
        if recent is None:
            recent = party.recent_requests_ns = deque()
        now_ns = proposal.state.now_ns
        while recent and recent[0] <= now_ns - NS_PER_SECOND:
            recent.popleft()
        if len(recent) >= limit:
            return Refusal(Reason.RATE_LIMIT, f"{party} may send {limit} requests a second")
        recent.append(now_ns)
        return None

"""The three shapes that a rule takes."""

from typing import ClassVar

from strikegate.market.reasons import Refusal
from strikegate.state.parties import Limits, Party, limit_bits
from strikegate.state.proposals import Leg, Proposal


class Validator:
    decisive: ClassVar[bool] = False
    """Whether the rules after this one have nothing to judge once it has refused."""
    settings: ClassVar[tuple[str, ...]] = ()
    """The house limits that it enforces. It runs only for accounts that are under one of them."""

    def __init__(self) -> None:
        self.limit_bits = limit_bits(self.settings)

    def check(self, proposal: Proposal) -> Refusal | None:
        raise NotImplementedError

    def check_all(self, proposal: Proposal) -> list[Refusal]:
        refusal = self.check(proposal)
        return [] if refusal is None else [refusal]


class Lookup(Validator):
    """Finds something that later rules need, and leaves it on the proposal."""

    decisive: ClassVar[bool] = True


class PriceRule:
    def check(self, proposal: Proposal, leg: Leg) -> Refusal | None:
        raise NotImplementedError


class EachPrice(Validator):
    """Runs all of its rules on a quote's bid, and then on its offer."""

    def __init__(self, rules: list[PriceRule]) -> None:
        super().__init__()
        self.rules = rules

    def check(self, proposal: Proposal) -> Refusal | None:
        for leg in proposal.legs:
            for rule in self.rules:
                refusal = rule.check(proposal, leg)
                if refusal is not None:
                    return refusal
        return None

    def check_all(self, proposal: Proposal) -> list[Refusal]:
        found = [rule.check(proposal, leg) for leg in proposal.legs for rule in self.rules]
        return [refusal for refusal in found if refusal is not None]


class HouseRule(Validator):
    """A limit that the account and its participant can each set, or put on trial."""

    def check(self, proposal: Proposal) -> Refusal | None:
        for party in proposal.account.parties:
            limits = party.limits
            if limits.in_force & self.limit_bits:
                refusal = self.against(proposal, party, limits)
                if refusal is not None:
                    if not limits.shadow:
                        return refusal
                    proposal.shadow_refusal = proposal.shadow_refusal or refusal
        return None

    def against(self, proposal: Proposal, party: Party, limits: Limits) -> Refusal | None:
        raise NotImplementedError

"""Index Regulation 022, Currency Regulation 032, Stock Procedures H: cash covers the order."""

from strikegate.market.numbers import Scaled, show
from strikegate.market.reasons import MissingPriceError, Reason, Refusal
from strikegate.state.proposals import Proposal
from strikegate.validators.base import Validator


class SufficientFunds(Validator):
    def check(self, proposal: Proposal) -> Refusal | None:
        if not proposal.account.funds_checked:
            return None
        position = proposal.position
        funds = position.funds
        extra = -proposal.released_cost
        for leg in proposal.legs:
            extra += proposal.working(leg) * position.unit_cost(leg.is_buy, leg.price)
        free = funds.cash - funds.committed - extra

        # The running total of ceilings settles most orders without pairing the portfolio.
        sold = proposal.selling - position.quantity
        added = sold * proposal.series.margin_ceiling if sold > 0 else 0
        ceiling = funds.margin_ceiling - position.margin_ceiling + added
        if (
            added >= 0
            and not funds.without_ceiling
            and ceiling + funds.other_margin_ceiling <= free
        ):
            return None
        try:
            return _check_exactly(proposal, extra, free)
        except MissingPriceError as error:
            return Refusal(Reason.MISSING_PRICE, str(error))


def _check_exactly(proposal: Proposal, extra: Scaled, free: Scaled) -> Refusal | None:
    funds = proposal.position.funds
    margin = proposal.state.clearer.margin(proposal.position, proposal.buying, proposal.selling)
    if margin <= free or _closes_and_pays_its_way(proposal, margin, extra, free):
        return None
    committed = funds.committed + extra
    return Refusal(
        Reason.INSUFFICIENT_FUNDS,
        f"needs {show(margin + committed)} {funds.currency} (margin {show(margin)}, premium and "
        f"fees {show(committed)}) but has {show(funds.cash)}",
    )


def _closes_and_pays_its_way(
    proposal: Proposal, margin: Scaled, extra: Scaled, free: Scaled
) -> bool:
    """An account that is short of cash must still be able to reduce its risk."""
    leg, position, clearer = proposal.legs[0], proposal.position, proposal.state.clearer
    if proposal.is_quote or proposal.opens(leg):
        return False
    if leg.is_buy:
        others = proposal.buying - proposal.working(leg)
        freed = clearer.margin_freed(position, proposal.buying)
        freed -= clearer.margin_freed(position, others)
        return free >= 0 and freed >= extra + proposal.released_cost
    pays_its_fee = proposal.series.premium(leg.price) >= position.unit_cost(False, leg.price)
    return pays_its_fee and margin <= clearer.margin(position, position.buying, position.selling)

"""The worst margin of an account whose working combinations fill whole or not at all.

Margin on a sum is at most the sum of the margins. So a package can be taken out of the account
and margined alone, and a debit spread needs nothing. One that closes a position is tried
both filled and unfilled instead. Every figure here is an upper bound, and the least is used.
"""

from collections.abc import Callable
from itertools import islice
from typing import Final

from msgspec.structs import replace

from strikegate.clearing.margin.debit_spreads import chain_of, may_pair
from strikegate.clearing.margin.leg_prices import LegPrices
from strikegate.clearing.margin.parameters import MarginParameters
from strikegate.clearing.margin.portfolio import Portfolio
from strikegate.clearing.state import ClearingState
from strikegate.model.numbers import Scaled
from strikegate.state.long_work import Steps
from strikegate.state.package import Package
from strikegate.state.parties import LiveAccount
from strikegate.state.positions import Position
from strikegate.state.waits import Reach

Moves = list[tuple[Position, int]]

# Packages past these counts stay in the account leg by leg, which keeps the wait short.
_MOST_SEEN: Final = 1000
_MOST_ALONE: Final = 50
_MOST_TRIED: Final = 2


def package_reach(package: Package, filled: bool) -> Reach:
    """The lowest and highest that each leg's position can become, with the package decided."""
    reach: Reach = {}
    for leg, (position, bought) in zip(package.legs, package.moves(), strict=True):
        low, high = position.quantity - leg.worst_sell_qty, position.quantity + leg.worst_buy_qty
        if not position.is_omnibus:
            low, high = low + max(0, -bought), high - max(0, bought)
            if filled:
                low, high = low + bought, high + bought
        elif not filled:
            low, high = position.reach()
        reach[position.series] = low, high
    return reach


def _is_free_spread(parameters: MarginParameters, moves: Moves) -> bool:
    """Whether it is a debit spread that will need no margin once it is held."""
    if len(moves) != 2 or moves[0][1] != -moves[1][1]:
        return False
    long, short = [position.series for position, _ in sorted(moves, key=lambda move: -move[1])]
    return (
        chain_of(long) == chain_of(short)
        and (long.strike < short.strike) == long.is_call
        and (
            _is_by_formula(parameters, moves, long.option_class.currency)
            or all(may_pair(parameters, each.account, each.series) for each, _ in moves)
        )
    )


def netted_margin(
    prices: LegPrices,
    clearing_state: ClearingState,
    account: LiveAccount,
    currency: str,
    whole: Reach,
    margin_with: Callable[[Reach], Steps[Scaled]],
    package: Package | None,
) -> Steps[Scaled]:
    """`whole` is the account's reach, and `margin_with` margins the account at another."""
    parameters, reach, alone, margined = prices.parameters, dict(whole), 0, 0
    tried: list[Moves] = []
    empty = LiveAccount(replace(account.spec, name=""), account.participant, account.holder)
    for working in list(islice(account.packages.values(), _MOST_SEEN)):
        yield 1
        moves = working.moves(0 if package is None else package.units_replaced_in(working))
        if not moves[0][1]:
            continue
        if working.needs_no_margin or _is_free_spread(parameters, moves):
            pass
        elif len(tried) < _MOST_TRIED and any(each.closable(n > 0) for each, n in moves):
            tried.append(moves)
        elif margined < _MOST_ALONE:
            margined += 1
            own = {position.series: (bought, bought) for position, bought in moves}
            part = Portfolio(parameters, clearing_state, empty, currency, own, prices=prices)
            margin = (yield from part.steps()).total()
            working.needs_no_margin = not margin and _is_by_formula(parameters, moves, currency)
            alone += margin
        else:
            continue
        for position, bought in moves:
            low, high = reach[position.series]
            reach[position.series] = low + max(0, -bought), high - max(0, bought)
    outcomes, margins = [reach], []
    for moves in tried:
        outcomes += [_after(each, moves) for each in outcomes]
    for each in outcomes:
        margins.append((yield from margin_with(each)))
    return alone + max(margins)


def _after(reach: Reach, moves: Moves) -> Reach:
    moved = dict(reach)
    for position, bought in moves:
        low, high = reach[position.series]
        moved[position.series] = low + bought, high + bought
    return moved


def _is_by_formula(parameters: MarginParameters, moves: Moves, currency: str) -> bool:
    """Whether Appendix H3 margins it, under which no price turns nothing into something."""
    position = moves[0][0]
    option_class = position.series.option_class
    return (
        option_class.currency == currency
        and not option_class.converts_margin
        and option_class.market.name in parameters.rates
        and position.account.spec.margin_method == "formula"
    )

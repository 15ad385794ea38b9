"""Chooses the unit in which position limits count delta.

A delta times a weight has eighteen places, which is more than a machine word holds. Nearly every
weight has three at most, and twelve are then just as exact.
"""

from typing import Final

from strikegate.state.apply.holdings import count_futures
from strikegate.state.state import State

_SIX_PLACES: Final = 1_000_000


def fit_delta_unit(state: State) -> None:
    """Call when classes or futures have new terms. A new unit has everything counted again."""
    classes = [each for each in state.classes.values() if each.by_delta]
    figures = [each.limit_weight for each in classes]
    figures += [delta for each in state.futures.values() for delta in each.limit_deltas.values()]
    divisor = 1 if any(each % _SIX_PLACES for each in figures) else _SIX_PLACES
    if divisor == state.delta_divisor:
        return
    _count_all_futures(state, -1)
    state.delta_divisor = divisor
    _count_all_futures(state, 1)
    for option_class in classes:
        option_class.count_delta_by(divisor)
        for series in option_class.series.values():
            series.recount_positions()


def _count_all_futures(state: State, sign: int) -> None:
    for account in state.accounts.values():
        for code, quantity in account.futures.items():
            count_futures(state, account, code, sign * quantity)

"""Random assignment: every open short contract is as likely to be chosen as any other."""

from collections.abc import Mapping
from math import exp, lgamma
from random import Random

from strikegate.state.long_work import Steps


def assign(shorts: Mapping[str, int], exercised: int, seed: str) -> Steps[dict[str, int]]:
    """Draws `exercised` contracts from the writers' `shorts`. One seed always gives one answer."""
    left = sum(shorts.values())
    if not 0 <= exercised <= left:
        raise ValueError(f"cannot assign {exercised} contracts among {left}")
    # Only `random()` is used: Python promises that its sequence for a seed never changes.
    source = Random(seed)
    assigned = {}
    for writer in sorted(shorts):
        drawn = _hypergeometric(left, shorts[writer], exercised, source.random())
        if drawn:
            assigned[writer] = drawn
        left -= shorts[writer]
        exercised -= drawn
        yield 1
    return assigned


def _hypergeometric(total: int, mine: int, draws: int, chance: float) -> int:
    """How many of `draws` from `total` fall among `mine`, by inversion outward from the mode."""
    others = total - mine
    low, high = max(0, draws - others), min(mine, draws)
    if low == high:
        return low
    mode = min(high, max(low, (draws + 1) * (mine + 1) // (total + 2)))
    ways = _log_choose(mine, mode) + _log_choose(others, draws - mode)
    above = below = exp(min(0.0, ways - _log_choose(total, draws)))
    chance -= above
    up = down = mode
    while chance > 0 and above + below > 1e-18:
        above *= (mine - up) * (draws - up) / ((up + 1) * (others - draws + up + 1))
        up = min(high, up + 1)
        chance -= above
        if chance <= 0:
            return up
        below *= down * (others - draws + down) / ((mine - down + 1) * (draws - down + 1))
        down = max(low, down - 1)
        chance -= below
        if chance <= 0:
            return down
    return mode


def _log_choose(count: int, chosen: int) -> float:
    return lgamma(count + 1) - lgamma(chosen + 1) - lgamma(count - chosen + 1)

"""What the legs of packages offset in a holder's exposure, given that they fill together."""

from typing import Final

from strikegate.state.package import Package
from strikegate.state.positions import Exposure, Position

MOST_NETTED: Final = 500
"""Packages past this many count leg by leg, which is safe and keeps the step short."""


class Offsets:
    """The amounts by which `Exposure.long` and `.short` overstate the worst case."""

    def __init__(self) -> None:
        self.long = 0
        self.short = 0
        self._exposures: dict[Position, tuple[int, int]] = {}
        self._claimed: dict[tuple[Position, bool], int] = {}
        self._closed: dict[Position, int] = {}

    def add(self, moves: list[tuple[Position, int]], exposure: Exposure) -> None:
        """Count one package. In each direction, either what it adds or what it takes is spare."""
        adds_long = adds_short = takes_long = takes_short = 0
        for position, bought in moves:
            if position.exposure is not exposure or position.is_omnibus:
                continue
            series = position.series
            if series.option_class.by_delta:
                delta = bought * (series.delta or 0) * series.option_class.delta_weight
                adds_long += max(delta, 0)
                takes_short += max(delta, 0)
                adds_short += max(-delta, 0)
                takes_long += max(-delta, 0)
            elif series.is_call == (bought > 0):
                adds_long += self._claim(position, True, abs(bought))
                takes_short += self._close(position, bought)
            else:
                adds_short += self._claim(position, False, abs(bought))
                takes_long += self._close(position, bought)
        self.long += min(adds_long, takes_long)
        self.short += min(adds_short, takes_short)

    def suppose(self, position: Position, exposures: tuple[int, int]) -> None:
        """Take these for the position's long and short exposure."""
        self._exposures[position] = exposures

    def _claim(self, position: Position, is_long: bool, contracts: int) -> int:
        """The part of a position's exposure that these contracts add, and no others claim."""
        long, short = self._exposures.get(position, (position.long, position.short))
        held = position.closable(is_long != position.series.is_call)
        claimed = self._claimed.get((position, is_long), 0)
        share = max(0, min(contracts, (long if is_long else short) - held - claimed))
        self._claimed[position, is_long] = claimed + share
        return share

    def _close(self, position: Position, bought: int) -> int:
        """The held contracts that a leg closes, and no other package does."""
        closed = self._closed.get(position, 0)
        share = max(0, min(abs(bought), position.closable(bought > 0) - closed))
        self._closed[position] = closed + share
        return share


def offsets_of(exposure: Exposure, package: Package | None = None) -> Offsets:
    """Those of the working packages, with a new one among them."""
    offsets = Offsets()
    if package is not None:
        for leg in package.legs:
            position = leg.position
            offsets.suppose(
                position, position.worst_exposure(leg.worst_buy_qty, leg.worst_sell_qty)
            )
        offsets.add(package.moves(), exposure)
    for count, working in enumerate(exposure.packages):
        if count == MOST_NETTED:
            break
        less = 0 if package is None else package.units_replaced_in(working)
        offsets.add(working.moves(less), exposure)
    return offsets

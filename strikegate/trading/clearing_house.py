"""Joins clearing to a desk."""

from strikegate.clearing.appliers import ClearingPart
from strikegate.clearing.clearer import BookKeeper
from strikegate.trading.desk import Desk


class ClearingHouse:
    def __init__(self, desk: Desk) -> None:
        self.desk = desk
        self.keeper = desk.state.clearer = BookKeeper(desk.state)
        desk.recorder.add_part(ClearingPart(self.keeper))


def install(desk: Desk) -> ClearingHouse:
    return ClearingHouse(desk)

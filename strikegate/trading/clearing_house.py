"""Joins clearing to a desk."""

from collections.abc import Callable

from strikegate.clearing.appliers import ClearingPart
from strikegate.clearing.clearer import BookKeeper
from strikegate.trading.desk import Desk
from strikegate.trading.end_of_day import EndOfDay
from strikegate.trading.receipts import Receipts


class ClearingHouse:
    def __init__(self, desk: Desk) -> None:
        self.desk = desk
        self.state = desk.state
        self.keeper = BookKeeper(desk.state)
        self.books = self.keeper.books
        self.end_of_day = EndOfDay(desk, self.keeper)
        self.policy = self.end_of_day.policy
        desk.state.clearer = self.keeper
        desk.recorder.add_part(ClearingPart(self.keeper))
        desk.recorder.add_part(self.end_of_day)
        self.receipts = Receipts()
        desk.recorder.add_part(self.receipts)

    def start(
        self,
        new_seed: Callable[[], str],
        *,
        scheduled: bool = True,
        list_series: bool = True,
        assigns: bool = True,
    ) -> None:
        """Lets the end of day run. Without `assigns`, an operator posts assignments."""
        self.end_of_day.new_seed = new_seed
        self.policy.scheduled = scheduled
        self.policy.list_series = list_series
        self.policy.assigns = assigns
        self.state.wake_at(0)

    def waiting(self) -> list[str]:
        """What cannot go on until an operator supplies something. Each deserves an alert."""
        latest = self.books.ended | self.books.running
        lines = [f"{name}: {what}" for name, at in latest.items() for what in at.waiting]
        stuck = self.end_of_day.stuck_adjustments
        return lines + [why for stock, why in stuck.items() if stock in self.books.adjustments]


def install(desk: Desk) -> ClearingHouse:
    return ClearingHouse(desk)

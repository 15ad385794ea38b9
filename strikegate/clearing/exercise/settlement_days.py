"""Moves the settlement days of exercises that have been made, when their calendar changes."""

from datetime import date

from msgspec.structs import replace

from strikegate.clearing.events import SettlementMoved
from strikegate.clearing.state import ClearingState
from strikegate.model.table_edits import TableEdits
from strikegate.state.interfaces import Appliers, Component
from strikegate.trading.order_manager import OrderManager


class SettlementDays(Component):
    def __init__(self, manager: OrderManager, clearing_state: ClearingState) -> None:
        self._manager, self._clearing_state = manager, clearing_state
        self._is_stale = False

    def appliers(self) -> Appliers:
        return {SettlementMoved: self._move}

    def reloaded(self, edits: TableEdits) -> None:
        self._is_stale = True

    def advance(self) -> None:
        """After a load of the tables, record SettlementMoved for each new settlement day."""
        if not self._is_stale:
            return
        self._is_stale = bool(self._clearing_state.drawn)  # Parts of an expiry are yet to come.
        moved: dict[date, list[int]] = {}
        for each in self._clearing_state.exercises.values():
            market = self._manager.state.markets.get(each.option_class.rulebook)
            if market and each.lag and not each.settled:
                day = market.timetable.calendar.add_settlement_days(each.day, each.lag)
                if day != each.settlement_day:
                    moved.setdefault(day, []).append(each.number)
        for day, numbers in sorted(moved.items()):
            self._manager.recorder.record(SettlementMoved(tuple(numbers), day))

    def _move(self, event: SettlementMoved) -> None:
        exercises = self._clearing_state.exercises
        for number in event.numbers:
            exercises[number] = replace(exercises[number], settlement_day=event.settlement_day)

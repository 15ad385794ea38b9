"""An operator's cancel of many orders: it takes effect at once, and is counted afterwards.

The sweep counts its orders before it ends any. So after a crash the count comes out the same, and
a charge that rests on it is posted once.
"""

from collections import Counter
from collections.abc import Iterator

from strikegate.clearing.charges import charge_on_behalf, payer_of
from strikegate.clearing.events import DeletionAsked, DeletionCharged
from strikegate.clearing.house import ClearingHouse
from strikegate.model.events import Event, OrderScope
from strikegate.state.instruments import Market
from strikegate.state.interfaces import Appliers, Component
from strikegate.state.live_orders import work_of
from strikegate.state.orders import Order
from strikegate.state.sweeps import Sweep
from strikegate.trading.mass_cancel import find_few

MOST_LISTED = 1000


class Deletion:
    def __init__(self, sweep: Sweep | None) -> None:
        self.sweep = sweep
        """None if the orders were few, and have been cancelled already."""
        self.is_counted = sweep is None
        self.by_payer: Counter[tuple[str, Market]] = Counter()
        self.first: list[Order] = []

    def add(self, orders: list[Order]) -> None:
        self.first += orders[: MOST_LISTED - len(self.first)]
        self.by_payer.update(map(payer_of, orders))


class Deletions(Component):
    def __init__(self, clearing: ClearingHouse) -> None:
        self._clearing = clearing
        self._manager = clearing.manager
        self._sweeps = clearing.state.sweeps
        self._uncharged: dict[int, Deletion] = {}
        """By the number of the sweep."""

    def appliers(self) -> Appliers:
        return {DeletionAsked: self._owe, DeletionCharged: self._settle}

    def snapshot_events(self) -> Iterator[Event]:
        return map(DeletionAsked, self._uncharged)

    def cancel(self, scope: OrderScope, on_behalf: bool) -> Deletion:
        """Cancel a few orders now. For more, record SweepStarted, and DeletionAsked if paid."""
        orders = find_few(self._manager, scope)
        if orders is not None:
            return self.cancel_now([o for o in orders if not self._sweeps.is_hidden(o)], on_behalf)
        self._manager.sweep(scope, _cause(on_behalf))
        number = next(reversed(self._sweeps.pending))
        if not on_behalf:
            return self._count_first(number)
        self._manager.recorder.record(DeletionAsked(number))
        return self._uncharged[number]

    def cancel_now(self, orders: list[Order], on_behalf: bool) -> Deletion:
        deletion, cancel = Deletion(None), self._manager.back_end.cancel
        deletion.add([each for each in orders if cancel(each, "", _cause(on_behalf)) is None])
        if on_behalf:
            charge_on_behalf(self._clearing, deletion.by_payer)
        return deletion

    def _owe(self, event: DeletionAsked) -> None:
        self._uncharged[event.sweep] = self._count_first(event.sweep)

    def _settle(self, event: DeletionCharged) -> None:
        del self._uncharged[event.sweep]
        self._sweeps.pending[event.sweep].prelude = ()

    def _count_first(self, number: int) -> Deletion:
        sweep = self._sweeps.pending[number]
        deletion = Deletion(sweep)
        sweep.prelude = self._count(sweep, deletion)
        return deletion

    def _count(self, sweep: Sweep, deletion: Deletion) -> Iterator[int]:
        """Orders that an earlier sweep covers are that one's, and are not counted."""
        started = sweep.started
        for run in self._manager.runs_of(started.scope, started.last_order_id):
            own = [
                each for each in filter(sweep.covers, run) if self._sweeps.sweep_of(each) is sweep
            ]
            deletion.add(own)
            yield work_of(run) + len(own) // 5
        deletion.is_counted = True
        if started.number in self._uncharged:
            charge_on_behalf(self._clearing, deletion.by_payer)
            self._manager.recorder.record(DeletionCharged(started.number))


def _cause(on_behalf: bool) -> str:
    return "CANCELLED_BY_OPERATOR: " + ("at your request" if on_behalf else "withdrawn")

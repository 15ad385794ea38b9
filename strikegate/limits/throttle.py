"""The execution throttle: blocks a party whose fills have passed `max_traded_quantity`.

A match is never stopped half way, so the block comes after the order that tripped it, and before
the next request.
"""

from collections.abc import Iterator

from strikegate.model.events import Event, FillsKept, Unblocked
from strikegate.state.apply.controls import apply_unblocked, find_party
from strikegate.state.interfaces import Appliers, Component
from strikegate.state.limits import Limit
from strikegate.state.sliding_count import SlidingCount
from strikegate.trading.order_manager import OrderManager
from strikegate.validators.traded_quantity import TradedQuantity, describe_trading


class ExecutionThrottle(Component):
    def __init__(self, manager: OrderManager) -> None:
        self._manager = manager
        self._state = manager.state
        self._windows = manager.state.fill_windows
        self._rule = TradedQuantity()

    def appliers(self) -> Appliers:
        return {FillsKept: self._restore, Unblocked: self._start_afresh}

    def snapshot_events(self) -> Iterator[Event]:
        for key, window in sorted(self._windows.by_key.items(), key=lambda item: item[0]):
            if window.total:
                fills = tuple(window.entries())
                yield FillsKept(key, fills, key in self._windows.tripped and self._is_due(key))

    def advance(self) -> None:
        tripped = self._windows.tripped
        while tripped:
            key = tripped.popitem()[0]
            if self._is_due(key) and (limit := self._limit(key)):
                detail = describe_trading(limit, self._windows.of(limit).latest(limit.window_ns))
                self._manager.block_on_breach(self._rule.refusal(limit, detail))

    def _limit(self, key: tuple[str, ...]) -> Limit | None:
        party = find_party(self._state, key[0], key[1])
        limits = party.limits.all if party else ()
        return next((limit for limit in limits if limit.key() == key), None)

    def _is_due(self, key: tuple[str, ...]) -> bool:
        """Whether its block has yet to be recorded. Recovery trips a window again."""
        limit = self._limit(key)
        return limit is not None and limit.layer not in limit.party.blocks

    def _restore(self, kept: FillsKept) -> None:
        window = self._windows.by_key.setdefault(kept.key, SlidingCount())
        for at_ns, quantity in kept.fills:
            window.add(at_ns, quantity)
        if kept.is_tripped:
            self._windows.tripped[kept.key] = None

    def _start_afresh(self, event: Unblocked) -> None:
        """Forget the fills that were counted, or the next one would block the party again."""
        apply_unblocked(self._state, event)
        for code in ("", *self._state.classes):
            key = event.scope, event.name, event.layer, code, TradedQuantity.setting
            self._windows.tripped.pop(key, None)
            if key in self._windows.by_key:
                self._windows.by_key[key].clear()

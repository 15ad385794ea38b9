"""CME 270A01.F and Rule 589: options halt while their lead future is held at a price limit."""

from collections.abc import Iterator
from typing import Final

from msgspec.structs import replace

from strikegate.model.events import Event, HaltSet, PricesSet
from strikegate.model.months import add_months
from strikegate.model.numbers import NS_PER_SECOND, Scaled
from strikegate.model.symbols import future_code
from strikegate.model.table_edits import TableEdits
from strikegate.prices.events import LimitStageSet
from strikegate.state.instruments import LiveClass
from strikegate.state.interfaces import Appliers, Component, EventListener
from strikegate.state.state import State
from strikegate.trading.order_manager import OrderManager

AT_LIMIT: Final = "the lead future is at its price limit"
NO_SETTLEMENT: Final = "the lead future has no settlement price to set its limits by"


class _LeadPrices(EventListener):
    """Wakes the timers when a lead future's price changes."""

    def __init__(self, state: State) -> None:
        self._state = state
        self.futures: set[str] = set()

    def on_prices(self, event: PricesSet) -> None:
        if self.futures and any(each.symbol in self.futures for each in event.underlyings):
            self._state.wake_at(self._state.now_ns)


class StagedPriceLimits(Component):
    def __init__(self, manager: OrderManager) -> None:
        self.manager = manager
        self.state = manager.state
        self.classes: list[LiveClass] = []
        """The classes with limits, and those still halted whose limits a reload removed."""
        self._stages: dict[str, LimitStageSet] = {}
        self._table_prices: dict[str, Scaled | None] = {}
        self._leads = _LeadPrices(manager.state)
        manager.recorder.add_listener(self._leads)

    def appliers(self) -> Appliers:
        return {LimitStageSet: lambda event: self._stages.update({event.class_code: event})}

    def snapshot_events(self) -> Iterator[Event]:
        yield from (self._stages[code] for code in sorted(self._stages))

    def reloaded(self, edits: TableEdits) -> None:
        self._table_prices = {each.symbol: each.price for each in self.state.reference.underlyings}
        self.classes = [
            each
            for each in self.state.classes.values()
            if each.spec.price_limits or {AT_LIMIT, NO_SETTLEMENT} & set(each.halts)
        ]

    def advance(self) -> None:
        """Move each class through the stages that are due. Records LimitStageSet, then HaltSet."""
        self._leads.futures.clear()
        for option_class in self.classes:
            future, rolls_ns = self.lead_future(option_class)
            self._leads.futures.add(future)
            while stage := self._next_stage(option_class, future):
                self.manager.recorder.record(stage)
            stage = self.stage(option_class)
            limited = bool(option_class.spec.price_limits)
            self._halt(option_class, AT_LIMIT, limited and stage.phase == "halted")
            self._halt(option_class, NO_SETTLEMENT, limited and self.settlement(future) is None)
            self.state.wake_at(rolls_ns)
            if stage.until_ns > self.state.now_ns:
                self.state.wake_at(stage.until_ns)

    def stage(self, option_class: LiveClass) -> LimitStageSet:
        """Return the class's current stage. Each trading day starts at the first level."""
        day, stage = option_class.market.trading_day, self._stages.get(option_class.code)
        return (
            stage
            if stage and stage.trading_day == day
            else LimitStageSet(option_class.code, day, 0)
        )

    def lead_future(self, option_class: LiveClass) -> tuple[str, int]:
        """The nearest future that still trades, and when it stops."""
        market, spec = option_class.market, option_class.spec
        timetable = market.timetable
        month = timetable.spot_month(timetable.local_date(self.state.now_ns), spec.settlement)
        while True:
            ends_ns = timetable.monthly_expiry(month, spec.settlement).last_trading_ns
            if ends_ns > self.state.now_ns:
                return future_code(spec.underlying, month), ends_ns
            month = add_months(month, 1)

    def settlement(self, future: str) -> Scaled | None:
        """Return the future's last close or, until it has had one, its price in the table."""
        underlying = self.state.underlyings.get(future)
        return (underlying.close if underlying else None) or self._table_prices.get(future)

    def limits(self, option_class: LiveClass, future: str) -> tuple[Scaled, Scaled] | None:
        """The lower and upper limit in force; None after the last."""
        distances, level = option_class.spec.price_limits, self.stage(option_class).level
        settlement = self.settlement(future)
        if settlement is None or level >= len(distances):
            return None
        return settlement - distances[level], settlement + distances[level]

    def _next_stage(self, option_class: LiveClass, future: str) -> LimitStageSet | None:
        stage, now_ns = self.stage(option_class), self.state.now_ns
        rules = option_class.market.rulebook.staged_limits
        if rules is None or stage.until_ns > now_ns:
            return None
        if stage.phase == "monitoring" and self._is_at(future, stage.limit, stage.is_upper):
            until_ns = stage.until_ns + rules.halt_seconds * NS_PER_SECOND
            return replace(stage, phase="halted", until_ns=until_ns)
        if stage.phase != "normal":
            return LimitStageSet(stage.class_code, stage.trading_day, stage.level + 1)
        limits = self.limits(option_class, future)
        if limits and option_class.market.is_open and self._is_fresh(option_class, future):
            for limit, is_upper in zip(limits, (False, True), strict=True):
                if self._is_at(future, limit, is_upper):
                    until_ns = now_ns + rules.monitoring_seconds * NS_PER_SECOND
                    return replace(
                        stage, phase="monitoring", until_ns=until_ns, limit=limit, is_upper=is_upper
                    )
        return None

    def _is_fresh(self, option_class: LiveClass, future: str) -> bool:
        """Whether the future was priced since the close, so that a stale bid uses up no limit."""
        market, underlying = option_class.market, self.state.underlyings.get(future)
        eve = market.timetable.add_trading_days(market.trading_day, -1)
        return underlying is not None and underlying.priced_ns >= market.timetable.close_of(eve)

    def _is_at(self, future: str, limit: Scaled, is_upper: bool) -> bool:
        underlying = self.state.underlyings.get(future)
        if underlying is None:
            return False
        if is_upper:
            return underlying.bid is not None and underlying.bid >= limit
        return underlying.ask is not None and underlying.ask <= limit

    def _halt(self, option_class: LiveClass, cause: str, halted: bool) -> None:
        if halted != (cause in option_class.halts):
            self.manager.recorder.record(HaltSet(option_class.code, cause, halted))

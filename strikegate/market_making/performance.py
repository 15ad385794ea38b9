"""Each market maker's running record, by class and month, and whether it earns the lower tariff."""

from collections.abc import Iterator
from typing import Final

from msgspec.structs import replace

from strikegate.market_making.continuous_obligation import ContinuousObligation, is_excused
from strikegate.market_making.events import HoursMarked, PerformanceAdded, PerformanceCounts
from strikegate.market_making.maker_clocks import MakerClocks
from strikegate.market_making.response_obligation import ResponseObligation
from strikegate.model.events import Event, Filled, HaltSet, UnusualMarketSet
from strikegate.model.months import add_months
from strikegate.model.numbers import NS_PER_SECOND
from strikegate.model.reasons import Reason
from strikegate.model.table_edits import TableEdits
from strikegate.state.interfaces import Appliers, Component, EventListener
from strikegate.state.orders import Order
from strikegate.state.positions import Position
from strikegate.state.state import State
from strikegate.trading.order_manager import OrderManager

MONTHS_KEPT: Final = 13
SAVE_EVERY_NS: Final = 60 * NS_PER_SECOND
MARK_EVERY_NS: Final = NS_PER_SECOND


class _QuoteListener(EventListener):
    """Passes quotes, orders, fills, halts and unusual markets to the two obligations."""

    def __init__(
        self, state: State, continuous: ContinuousObligation, responses: ResponseObligation
    ) -> None:
        self._state = state
        self._continuous = continuous
        self._responses = responses

    def on_quoted(self, position: Position) -> None:
        self._changed(position, self._state.now_ns)

    def on_accepted(self, order: Order) -> None:
        if self._responses.open:
            self._responses.order_changed(order, self._state.now_ns)

    def on_amended(self, order: Order, orig_cl_ord_id: str) -> None:
        self.on_accepted(order)

    def on_ended(self, order: Order, cl_ord_id: str, cause: str) -> None:
        if not order.is_quote and not self._responses.open:
            return
        if cause.startswith(Reason.MAX_FLUCTUATION):  # the band moved; the maker did not
            self._responses.excuse(order)
        at_ns = min(self._state.now_ns, order.expires_ns)
        if order.is_quote:
            self._changed(order.position, at_ns)
        else:
            self._responses.order_changed(order, at_ns)

    def on_filled(self, order: Order, fill: Filled) -> None:
        if self._responses.open:
            self._responses.traded(order)
        if order.is_quote:
            self._changed(order.position, self._state.now_ns)

    def on_event(self, event: Event) -> None:
        if isinstance(event, HaltSet | UnusualMarketSet) and (
            option_class := self._state.classes.get(event.class_code)
        ):
            self._continuous.class_changed(option_class)
            if is_excused(option_class):
                self._responses.excuse_class(option_class.code)

    def _changed(self, position: Position, at_ns: int) -> None:
        self._continuous.quote_changed(position, at_ns)
        if self._responses.open:
            self._responses.quote_changed(position, at_ns)


class MakerPerformance(Component):
    def __init__(self, manager: OrderManager) -> None:
        self.manager = manager
        self.state = manager.state
        self.responses = ResponseObligation(manager.state)
        self._continuous = ContinuousObligation(manager.state)
        self._saved: dict[str, dict[tuple[str, str], PerformanceCounts]] = {}
        """By month, then by participant and class."""
        self._clocks = MakerClocks()
        self._started = False
        self._is_measuring = False
        self._tables_changed = True
        self._terms: tuple[object, ...] = ()
        self._save_ns = 0
        self._mark_ns = 0

    def start(self) -> None:
        """Start measuring. Only a serving gateway does, so downtime counts neither way."""
        self._started = True
        self.manager.recorder.add_listener(
            _QuoteListener(self.state, self._continuous, self.responses)
        )
        self.state.wake_at(0)

    def appliers(self) -> Appliers:
        return {PerformanceAdded: self._add, HoursMarked: self._clocks.apply}

    def snapshot_events(self) -> Iterator[Event]:
        for _, saved in sorted(self._saved.items()):
            yield PerformanceAdded(tuple(saved[key] for key in sorted(saved)))
        yield from self._clocks.snapshot_events()

    def reloaded(self, edits: TableEdits) -> None:
        """Starting afresh goes through every quote, so not for tables that leave makers alone."""
        tables = self.state.reference
        appointments = [(each.id, each.appointments) for each in tables.participants]
        classes = [(each.code, each.rulebook, each.standard_class) for each in tables.classes]
        terms = (appointments, classes, tables.rulebooks, tables.calendar_days)
        if terms != self._terms:
            self._terms, self._tables_changed = terms, True

    def advance(self) -> None:
        """Record PerformanceAdded for decided requests, and keep the hours up to date."""
        if not self._started:
            return
        state = self.state
        if self._tables_changed:
            self._tables_changed = False
            self._continuous.begin()
            self._save_ns = 0
        state.wake_at(self.responses.decide())
        if verdicts := self.responses.verdicts:
            self.responses.verdicts = []
            self.manager.recorder.record(PerformanceAdded(tuple(verdicts)))
        if state.now_ns >= self._save_ns:
            self.save_hours()
        elif state.now_ns >= self._mark_ns and self._continuous.is_worth_marking():
            counts, changed = self._continuous.take(everything=False)
            self._record_hours(counts, HoursMarked(state.now_ns, tuple(changed)))
        state.wake_at(self._save_ns)
        if self._continuous.is_worth_marking():
            state.wake_at(self._mark_ns)

    def save_hours(self) -> None:
        """Record PerformanceAdded with all the time not yet saved, and HoursMarked."""
        if not self._is_measuring and self._tables_changed:
            return  # The counting has not begun.
        self._save_ns = self.state.now_ns + SAVE_EVERY_NS
        counts, clocks = self._continuous.take(everything=True)
        is_first, self._is_measuring = not self._is_measuring, True
        if is_first:
            counts += self._clocks.run_since_saved(self.state).values()
        # A start sets the clocks again, or they would seem to have run while nobody was serving.
        if counts or self._clocks.differ_from(clocks) or (is_first and clocks):
            self._record_hours(counts, HoursMarked(self.state.now_ns, tuple(clocks), True))

    def counts(self, month: str = "") -> list[PerformanceCounts]:
        """Return the counts up to now, saved or not, in order of month, participant and class."""
        found: dict[tuple[str, str, str], PerformanceCounts] = {}
        saved = [counts for each in self._saved.values() for counts in each.values()]
        for counts in (*saved, *self._unsaved().values()):
            if month in ("", counts.month):
                key = counts.month, counts.participant, counts.class_code
                found[key] = _sum(found.get(key), counts)
        return [found[key] for key in sorted(found)]

    def met(self, participant: str, class_code: str, month: str) -> bool:
        """Appendix A3: whether the month earns the lower tariff."""
        saved = self._saved.get(month, {}).get((participant, class_code))
        unsaved = self._unsaved().get((participant, class_code, month))
        counts = _sum(saved, unsaved) if unsaved else saved
        return counts is not None and self.meets(counts)

    def obligation(self, counts: PerformanceCounts) -> str:
        """Return the appointment's kind of obligation, or "" once it has been withdrawn."""
        participant = self.state.participants.get(counts.participant)
        appointment = participant.appointments.get(counts.class_code) if participant else None
        return appointment.obligation if appointment else ""

    def meets(self, counts: PerformanceCounts) -> bool:
        """Whether the counts meet the obligation. With no requests, a `requests` one is met."""
        option_class = self.state.classes.get(counts.class_code)
        obligations = option_class.market.rulebook.obligations if option_class else None
        if obligations is None:
            return False
        by_requests = 100 * counts.answered >= obligations.threshold_percent * counts.requests
        by_hours = 100 * counts.quoted_ns >= obligations.threshold_percent * counts.open_ns
        by_obligation = {"requests": by_requests, "continuous": by_hours}
        return by_obligation.get(
            self.obligation(counts), by_hours or (by_requests and counts.requests > 0)
        )

    def _unsaved(self) -> dict[tuple[str, str, str], PerformanceCounts]:
        if self._is_measuring:
            return self._continuous.counted()
        return self._clocks.run_since_saved(self.state)

    def _record_hours(self, counts: list[PerformanceCounts], marked: HoursMarked) -> None:
        self._mark_ns = self.state.now_ns + MARK_EVERY_NS
        if counts:
            self.manager.recorder.record(PerformanceAdded(tuple(counts)))
        self.manager.recorder.record(marked)

    def _add(self, event: PerformanceAdded) -> None:
        for counts in event.tallies:
            if counts.month not in self._saved:
                too_old = add_months(counts.month, -MONTHS_KEPT)
                self._saved = {
                    month: each for month, each in self._saved.items() if month > too_old
                }
            saved = self._saved.setdefault(counts.month, {})
            key = counts.participant, counts.class_code
            saved[key] = _sum(saved.get(key), counts)


def _sum(before: PerformanceCounts | None, added: PerformanceCounts) -> PerformanceCounts:
    if before is None:
        return replace(added)
    return replace(
        before,
        requests=before.requests + added.requests,
        answered=before.answered + added.answered,
        open_ns=before.open_ns + added.open_ns,
        quoted_ns=before.quoted_ns + added.quoted_ns,
    )

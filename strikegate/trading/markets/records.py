"""Each market maker's running record, by class and month, and whether it earns the lower tariff."""

from collections.abc import Iterator
from typing import Final

from msgspec.structs import replace

from strikegate.market.events import Event, Filled, HaltSet, UnusualMarketSet
from strikegate.market.maker_events import RecordsAdded, Tally
from strikegate.market.months import add_months
from strikegate.market.numbers import NS_PER_SECOND
from strikegate.market.reasons import Reason
from strikegate.state.orders import Order
from strikegate.state.positions import Position
from strikegate.state.seams import Appliers, Listener, Part
from strikegate.state.state import State
from strikegate.trading.desk import Desk
from strikegate.trading.markets.duties import Duties
from strikegate.trading.markets.hours import Hours, is_excused

MONTHS_KEPT: Final = 13
SAVE_EVERY_NS: Final = 60 * NS_PER_SECOND


class _Quotes(Listener):
    def __init__(self, state: State, hours: Hours, duties: Duties) -> None:
        self._state = state
        self._hours = hours
        self._duties = duties

    def quoted(self, position: Position) -> None:
        self._changed(position, self._state.now_ns)

    def ended(self, order: Order, cl_ord_id: str, cause: str) -> None:
        if order.is_quote:
            if cause.startswith(Reason.MAX_FLUCTUATION):  # the band moved; the maker did not
                self._duties.excuse_series(order.position)
            self._changed(order.position, min(self._state.now_ns, order.expires_ns))

    def filled(self, order: Order, fill: Filled) -> None:
        if order.is_quote:
            self._duties.quote_traded(order.position)
            self._changed(order.position, self._state.now_ns)

    def happened(self, event: Event) -> None:
        if isinstance(event, HaltSet | UnusualMarketSet) and (
            option_class := self._state.classes.get(event.class_code)
        ):
            self._hours.class_changed(option_class)
            if is_excused(option_class):
                self._duties.excuse_class(option_class.code)

    def _changed(self, position: Position, at_ns: int) -> None:
        self._hours.quote_changed(position, at_ns)
        if self._duties.open:
            self._duties.quote_changed(position, at_ns)


class Records(Part):
    def __init__(self, desk: Desk) -> None:
        self.desk = desk
        self.state = desk.state
        self.duties = Duties(desk.state)
        self._hours = Hours(desk.state)
        self._saved: dict[str, dict[tuple[str, str], Tally]] = {}
        """By month, then by participant and class."""
        self._started = False
        self._tables_changed = True
        self._save_ns = 0

    def start(self) -> None:
        """Only a serving gateway keeps records. The time while none serves counts for nobody."""
        self._started = True
        self.desk.recorder.add_listener(_Quotes(self.state, self._hours, self.duties))
        self.state.wake_at(0)

    def appliers(self) -> Appliers:
        return {RecordsAdded: self._add}

    def facts(self) -> Iterator[Event]:
        for _, tallies in sorted(self._saved.items()):
            yield RecordsAdded(tuple(tallies[key] for key in sorted(tallies)))

    def reloaded(self) -> None:
        self._tables_changed = True

    def advance(self) -> None:
        if not self._started:
            return
        state = self.state
        if self._tables_changed:
            self._tables_changed = False
            self._hours.begin()
        state.wake_at(self.duties.decide())
        if verdicts := self.duties.verdicts:
            self.duties.verdicts = []
            self.desk.recorder.record(RecordsAdded(tuple(verdicts)))
        if state.now_ns >= self._save_ns:
            self.save_hours()
        state.wake_at(self._save_ns)

    def save_hours(self) -> None:
        self._save_ns = self.state.now_ns + SAVE_EVERY_NS
        if tallies := self._hours.take():
            self.desk.recorder.record(RecordsAdded(tuple(tallies)))

    def tallies(self, month: str = "") -> list[Tally]:
        """As they stand now, in order of month, participant and class."""
        found: dict[tuple[str, str, str], Tally] = {}
        saved = [tally for each in self._saved.values() for tally in each.values()]
        for tally in (*saved, *self._hours.counted().values()):
            if month in ("", tally.month):
                key = tally.month, tally.participant, tally.class_code
                found[key] = _sum(found.get(key), tally)
        return [found[key] for key in sorted(found)]

    def met(self, participant: str, class_code: str, month: str) -> bool:
        """Appendix A3: whether the month earns the lower tariff."""
        saved = self._saved.get(month, {}).get((participant, class_code))
        unsaved = self._hours.counted().get((participant, class_code, month))
        tally = _sum(saved, unsaved) if unsaved else saved
        return tally is not None and self.meets(tally)

    def obligation(self, tally: Tally) -> str:
        """Blank once the appointment has been withdrawn."""
        participant = self.state.participants.get(tally.participant)
        appointment = participant.appointments.get(tally.class_code) if participant else None
        return appointment.obligation if appointment else ""

    def meets(self, tally: Tally) -> bool:
        """A maker that was never asked has missed nothing."""
        option_class = self.state.classes.get(tally.class_code)
        terms = option_class.market.rulebook.obligations if option_class else None
        if terms is None:
            return False
        by_requests = 100 * tally.answered >= terms.threshold_percent * tally.requests
        by_hours = 100 * tally.quoted_ns >= terms.threshold_percent * tally.open_ns
        by_obligation = {"requests": by_requests, "continuous": by_hours}
        return by_obligation.get(
            self.obligation(tally), by_hours or (by_requests and tally.requests > 0)
        )

    def _add(self, event: RecordsAdded) -> None:
        for tally in event.tallies:
            if tally.month not in self._saved:
                too_old = add_months(tally.month, -MONTHS_KEPT)
                self._saved = {
                    month: each for month, each in self._saved.items() if month > too_old
                }
            tallies = self._saved.setdefault(tally.month, {})
            key = tally.participant, tally.class_code
            tallies[key] = _sum(tallies.get(key), tally)


def _sum(before: Tally | None, added: Tally) -> Tally:
    if before is None:
        return replace(added)
    return replace(
        before,
        requests=before.requests + added.requests,
        answered=before.answered + added.answered,
        open_ns=before.open_ns + added.open_ns,
        quoted_ns=before.quoted_ns + added.quoted_ns,
    )

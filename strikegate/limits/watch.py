"""Keeps the credit and loss sums of large parties up with prices, and blocks a party at a loss.

A pass goes through every party under one of those limits, in slices. It then rests for longer than
it took, so any number of ticks cost one pass and trading keeps nearly all of the thread. A jump in
prices cuts the rest short.
"""

from collections.abc import Iterator
from datetime import date
from typing import Final

from strikegate.clearing import events as clearing_events
from strikegate.model import events
from strikegate.model.events import Event
from strikegate.model.house_limits import slot_of
from strikegate.model.numbers import NS_PER_SECOND
from strikegate.model.reasons import MissingPriceError
from strikegate.model.table_edits import TableEdits
from strikegate.state.apply.controls import find_party
from strikegate.state.exact_sums import ExactSum, market_stamp
from strikegate.state.interfaces import Component, EventListener
from strikegate.state.limits import REQUIRED_SLOT, Limit, table_slot
from strikegate.state.long_work import SlicedJob
from strikegate.state.meters import Meter
from strikegate.state.near_limits import sums_in_doubt
from strikegate.state.parties import LiveAccount, Party
from strikegate.state.state import State
from strikegate.trading.order_manager import OrderManager
from strikegate.validators.loss_limit import LossLimit

SUMMED: Final = ("credit_limit", "max_loss")
JOB: Final = "the sums of the credit and loss limits"
_SUMMED_BITS: Final = sum(1 << slot_of(setting) for setting in SUMMED)
_LEAST_REST_NS: Final = NS_PER_SECOND // 4
_MOST_REST_NS: Final = 2 * NS_PER_SECOND
_REST_NS_PER_WORK: Final = 100_000
"""And for each party, since passing thousands of quiet ones is work too."""
_KEPT_NS: Final = 60 * NS_PER_SECOND
"""How long a sum is kept up after a request has needed it."""
_PASSED_PER_WORK: Final = 10
"""Looking at this many parties or accounts that need nothing counts as one unit of work."""
_CLOSING_SOURCES: Final = ("tables", "end-of-day", "adjustment")
_MOVES_HOLDINGS: Final = (
    events.HoldingsAdded,
    events.SeriesDelisted,
    clearing_events.Posted,
    clearing_events.TradeBusted,
    clearing_events.RebateSettled,
    clearing_events.ClosedOut,
    clearing_events.RateAnnounced,
    clearing_events.Exercised,
    clearing_events.ExerciseCorrected,
    clearing_events.ExerciseSettled,
    clearing_events.FuturesMarked,
    clearing_events.OptionsMarked,
    clearing_events.Adjusted,
    clearing_events.DayEndReached,
    clearing_events.DayEnded,
)


def sum_of(meter: Meter, limit: Limit) -> ExactSum:
    return meter.exact(limit.setting == "max_loss", limit.class_code)


class _WatchedEvents(EventListener):
    def __init__(self, watch: "LimitWatch") -> None:
        self._watch = watch

    def on_event(self, event: Event) -> None:
        self._watch.note(event)

    def on_prices(self, event: events.PricesSet) -> None:
        if _sets_a_close(event):
            self._watch.note(event)


class LimitWatch(Component):
    def __init__(self, manager: OrderManager) -> None:
        self._manager = manager
        self._state = manager.state
        self._loss_rule = LossLimit()
        self._parties: dict[Party, None] = {}
        self._has_started = False
        self._is_running = False
        self._next_ns = 0
        """When it next looks. It does so while it rests too, since no event announces a jump."""
        self._rested_ns = 0
        self._seen = (-1, -1)
        self._seen_jumps = 0
        manager.recorder.add_listener(_WatchedEvents(self))

    def note(self, event: Event) -> None:
        state = self._state
        if isinstance(event, events.LimitWithdrawn):
            event = event.override
        if isinstance(event, events.LimitSet | events.HouseLimitsSet):
            if party := find_party(state, event.scope, event.name):
                self._watch(party)
        elif self._parties and (isinstance(event, _MOVES_HOLDINGS) or _sets_a_close(event)):
            state.bounds_version += 1

    def reloaded(self, edits: TableEdits) -> None:
        state = self._state
        _adopt_policy(state)
        if not self._has_started:
            return
        if (
            len(edits.accounts) + len(edits.gone_accounts)
            or edits.old.participants != edits.new.participants
        ):
            self._follow_parties(edits)
        if self._parties:
            state.bounds_version += 1  # The rates may have changed.
            state.meters.hurry()

    def _follow_parties(self, edits: TableEdits) -> None:
        state, meters = self._state, self._state.meters
        names = {*[spec.name for spec in edits.accounts], *edits.gone_accounts}
        for party in list(dict.fromkeys([*meters.all, *self._parties])):
            is_edited = party.scope == "participant" or party.name in names
            if is_edited and find_party(state, party.scope, party.name) is not party:
                self._parties.pop(party, None)
                meters.drop(party)
        self._follow_accounts(names, [state.accounts[spec.name] for spec in edits.accounts])
        for participant in state.participants.values():
            self._watch(participant)

    def accounts_adopted(self, names: list[str]) -> None:
        if self._has_started:
            self._follow_accounts(set(names), [self._state.accounts[name] for name in names])

    def _follow_accounts(self, names: set[str], accounts: list[LiveAccount]) -> None:
        """Of the named accounts, those are left."""
        for participant in self._state.participants.values():
            if participant.meter is not None and names:
                own = [each for each in accounts if each.participant is participant]
                participant.meter.replace_accounts(names, own)
                self._state.meters.hurry()
        for account in accounts:
            self._watch(account)

    def advance(self) -> None:
        state = self._state
        if not self._has_started:
            # Nobody is waiting yet, so the sums are known before the first request.
            self._has_started = True
            self._watch_all()
            sum(self._pass())
        if self._is_running or not self._parties:
            return
        if state.meters.is_urgent or state.now_ns >= self._next_ns:
            self._next_ns = state.now_ns + _LEAST_REST_NS
            if state.meters.is_urgent or self._is_due():
                self._is_running = True
                state.long_work.start(SlicedJob(JOB, "", self._pass()))
        if not self._is_running:
            state.wake_at(self._next_ns)

    def _is_due(self) -> bool:
        state = self._state
        if self._seen_jumps != state.price_jumps:
            return True
        if state.now_ns < self._rested_ns:
            self._next_ns = min(self._next_ns, self._rested_ns)
            return False
        return self._seen != _moment(state)

    def _watch_all(self) -> None:
        state, self._parties = self._state, {}
        for party in (*state.participants.values(), *state.accounts.values()):
            if party.limits.in_force & _SUMMED_BITS or party.meter is not None:
                self._watch(party)

    def _watch(self, party: Party) -> None:
        if party.limits.in_force & _SUMMED_BITS:
            self._parties[party] = None
            self._state.meters.hurry()
        else:
            self._parties.pop(party, None)
            self._state.meters.drop(party)

    def _pass(self) -> Iterator[int]:
        state, done, passed = self._state, 0, 0
        state.meters.is_urgent = False
        self._seen, self._seen_jumps = _moment(state), state.price_jumps
        for party in list(self._parties):
            passed += 1
            if passed % _PASSED_PER_WORK == 0:
                done += 1
                yield 1
            if party not in self._parties or self._is_quiet(party):
                continue
            for work in self._renew(party):
                passed += 1
                if work or passed % _PASSED_PER_WORK == 0:
                    done += work or 1
                    yield work or 1
        self._is_running = False
        self._next_ns = state.now_ns + _LEAST_REST_NS
        rest_ns = (done + len(self._parties)) * _REST_NS_PER_WORK
        self._rested_ns = state.now_ns + min(_MOST_REST_NS, rest_ns)
        if self._parties:
            state.wake_at(state.now_ns if state.meters.is_urgent else self._next_ns)

    def _is_quiet(self, party: Party) -> bool:
        meter, state = party.meter, self._state
        if meter is None or meter.sums or meter.bounds_version != state.bounds_version:
            return False
        return not sums_in_doubt(state, party)

    def _renew(self, party: Party) -> Iterator[int]:
        state = self._state
        is_new = party.meter is None
        meter = state.meters.of(party)
        if is_new and party.scope == "participant":
            yield len(state.accounts) // (10 * _PASSED_PER_WORK)
        if meter.bounds_version != state.bounds_version:
            yield from meter.renewal(state, list(meter.sums), state.waits.wait_for)
        wanted = [(limit, sum_of(meter, limit)) for limit in sums_in_doubt(state, party)]
        # A sum that is not kept up would be out of date when it was next needed.
        needed = [each for each in meter.sums if state.now_ns < each.needed_ns + _KEPT_NS]
        meter.sums = list(dict.fromkeys([*needed, *[each for _, each in wanted]]))
        stamp = market_stamp(state)
        if behind := [each for each in meter.sums if each.stamp != stamp or not each.is_exact()]:
            yield from meter.renewal(state, behind, state.waits.wait_for)
        for limit, each in wanted:
            if each.is_loss and limit.blocks and limit in party.limits.all:
                self._block_at_a_loss(limit, each)
        yield 1

    def _block_at_a_loss(self, limit: Limit, losses: ExactSum) -> None:
        """Prices can take a party past its loss limit while it sends nothing."""
        party, state = limit.party, self._state
        if limit.shadow or limit.layer in party.blocks or not losses.is_exact():
            return
        try:
            loss = losses.amount()
        except MissingPriceError:
            return
        # One that a risk manager has let back in today must be able to close.
        whose = party.scope, party.name, limit.layer
        excuse = events.LossExcused(*whose, limit.threshold, trading_day(state))
        if loss > limit.threshold and state.controls.get(("LossExcused", *whose)) != excuse:
            rule = self._loss_rule
            self._manager.block_on_breach(
                rule.refusal(limit, rule.describe_loss(state, limit, loss))
            )


def _moment(state: State) -> tuple[int, int]:
    """Changes with every event or tick and, since time alone moves the marks, once a minute."""
    return state.event_number + state.price_version, state.now_ns // (60 * NS_PER_SECOND)


def _adopt_policy(state: State) -> None:
    policy = state.reference.limit_policy
    state.first_warning = min(policy.warn_percent, default=101)
    state.last_quiet_percent = min(state.first_warning, 100) - 1
    state.required_slots = [table_slot(setting) for setting in policy.required]
    state.required_mask = sum([1 << slot for slot in set(state.required_slots)])
    state.required_bit = 1 << REQUIRED_SLOT if policy.required else 0


def trading_day(state: State) -> date:
    """The latest of the markets' trading days."""
    return max((market.trading_day for market in state.markets.values()), default=date.min)


def _sets_a_close(event: Event) -> bool:
    if isinstance(event, events.RowsTaken):
        return bool(event.prices)
    return isinstance(event, events.PricesSet) and any(each.close for each in event.series)

"""Adopts the tables, at the start and on a reload, and cancels the orders that they outdate."""

from collections.abc import Iterable, Iterator, Sequence

from msgspec.structs import replace

from strikegate.errors import InputError
from strikegate.model import events
from strikegate.model.house_limits import PARTICIPANT
from strikegate.model.reference import Holding, Reference
from strikegate.model.table_edits import TableEdits
from strikegate.state.apply.reference import all_rows
from strikegate.state.instruments import LiveSeries
from strikegate.state.long_work import SlicedJob
from strikegate.state.reload_conflicts import reload_conflicts
from strikegate.state.state import State
from strikegate.trading.mass_cancel import cancel_outside_band, cancel_scope
from strikegate.trading.moved_expiries import moved_expiries
from strikegate.trading.order_manager import OrderManager
from strikegate.trading.table_changes import TableChanges

JOB = "a reload"
ROWS_IN_A_PART = 125
_WORK_PER_ACCOUNT = 2


def load_reference(
    manager: OrderManager, reference: Reference, holdings: Sequence[Holding] = ()
) -> bool:
    """Adopt the tables, all or nothing; the holdings seed an empty journal only.

    Returns whether anything had changed.
    """
    state = manager.state
    changes = TableChanges(state.reference, reference, state.added_series.values(), state.now_ns)
    return load_changes(manager, changes, holdings)


def load_changes(
    manager: OrderManager,
    changes: TableChanges,
    holdings: Sequence[Holding] = (),
    in_parts: bool = False,
) -> bool:
    """As `load_reference`, with the tables compared beforehand.

    With `in_parts`, a job takes any long list of rows that cannot be refused. If a crash cuts that
    short, the load with which a gateway starts takes the rest.
    """
    state, reference, edits = manager.state, changes.new, changes.edits
    if changes.old is not state.reference:  # Another load has come between.
        return load_reference(manager, reference, holdings)
    if errors := reload_conflicts(state, edits):
        raise InputError(*errors)
    if len(state.later_rows):
        _take(manager, all_rows(state.later_rows))
    if reference == changes.old:
        return False
    moved = moved_expiries(state, reference)
    in_parts = in_parts and _work_of(state, edits.later) > state.long_work.per_slice > 0
    now = events.RowsTaken() if in_parts else all_rows(edits.later)
    affected = _last_days(state, [*now.series, *edits.gone_series, *[e.symbol for e in moved]])
    if moved:
        manager.recorder.record(events.ExpiriesMoved(moved))
    for override in _left_behind(state, edits):
        manager.recorder.record(events.LimitWithdrawn(override, "", "the account has left"))
    state.coming_edits = edits
    manager.recorder.record(changes.event(state.long_work.per_slice, in_parts))
    if not changes.old.rulebooks:
        manager.recorder.record(events.HoldingsAdded(tuple(holdings)))
    _cancel_outdated(manager, now, affected)
    if in_parts:
        state.long_work.add(SlicedJob(JOB, "", _take_in_parts(manager)))
    return True


def _work_of(state: State, later: events.LaterRows) -> int:
    """Exact enough to tell a short list from a long one."""
    work = len(later) + (_WORK_PER_ACCOUNT - 1) * len(later.accounts)
    for code in later.underlyings:
        work += len(state.underlyings[code].series) // 8 if code in state.underlyings else 0
    return work + sum(len(state.classes[e].series) // 8 for e in later.bands if e in state.classes)


def _take_in_parts(manager: OrderManager) -> Iterator[int]:
    """Series go before their prices, and an underlying's close before theirs."""
    state, later = manager.state, manager.state.later_rows
    for table, length, work in (
        ("accounts", ROWS_IN_A_PART // 2, _WORK_PER_ACCOUNT),
        ("series", ROWS_IN_A_PART, 1),
        ("underlyings", 1, ROWS_IN_A_PART // 2),
        ("prices", ROWS_IN_A_PART, 1),
        ("bands", 1, ROWS_IN_A_PART // 2),
    ):
        names = list(getattr(later, table))
        for first in range(0, len(names), length):
            if state.later_rows is not later:
                return
            run = tuple(names[first : first + length])
            _take(manager, replace(events.RowsTaken(), **{table: run}))
            yield work * len(run)


def take_prices_first(manager: OrderManager, symbols: list[str]) -> None:
    """Call before repricing these, or a reload that is under way would later overwrite that."""
    later = manager.state.later_rows
    underlyings = tuple(each for each in symbols if each in later.underlyings)
    prices = tuple(each for each in symbols if each in later.prices)
    if underlyings or prices:
        _take(manager, events.RowsTaken(underlyings=underlyings, prices=prices))


def _take(manager: OrderManager, rows: events.RowsTaken) -> None:
    affected = _last_days(manager.state, rows.series)
    manager.recorder.record(rows)
    _cancel_outdated(manager, rows, affected)


def _last_days(state: State, symbols: Iterable[str]) -> dict[LiveSeries, int]:
    listed = (state.series.get(symbol) for symbol in symbols)
    return {series: series.last_trading_ns for series in listed if series}


def _cancel_outdated(
    manager: OrderManager, rows: events.RowsTaken, last_days: dict[LiveSeries, int]
) -> None:
    """Cancel the orders that a new band, or a last day that has been brought forward, rules out."""
    state = manager.state
    banded = [state.series[symbol] for symbol in rows.prices if symbol in state.series]
    for each in state.classes.values() if rows.bands else ():
        if each.code in rows.bands or each.spec.standard_class in rows.bands:
            banded += each.series.values()
    for series in dict.fromkeys(banded):
        cancel_outside_band(manager, series)
    for series, last_trading_ns in last_days.items():
        if series.last_trading_ns < last_trading_ns:
            scope = events.OrderScope(symbol=series.symbol, expires_after_ns=series.last_trading_ns)
            cancel_scope(manager, scope, "SERIES_EXPIRED: its last day has been moved")
    manager.queue_long_work()


def _left_behind(state: State, edits: TableEdits) -> list[events.LimitSet]:
    """The limits that participants have set on accounts that are no longer to be theirs."""
    owners = {spec.name: spec.participant for spec in edits.accounts}
    return [
        each
        for name in [*owners, *edits.gone_accounts]
        if (account := state.accounts.get(name)) and owners.get(name) != account.participant.name
        for each in account.overrides.values()
        if each.layer == PARTICIPANT
    ]

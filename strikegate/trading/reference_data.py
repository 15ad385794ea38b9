"""Adopts the tables, at the start and on a reload, and cancels the orders that they outdate."""

from collections.abc import Iterable, Sequence

from strikegate.errors import InputError
from strikegate.model import events
from strikegate.model.house_limits import PARTICIPANT
from strikegate.model.reference import Holding, OptionClass, Reference
from strikegate.model.table_edits import TableEdits
from strikegate.state.instruments import LiveSeries
from strikegate.state.reload_conflicts import reload_conflicts
from strikegate.state.state import State
from strikegate.trading.mass_cancel import cancel_outside_band, cancel_scope
from strikegate.trading.moved_expiries import moved_expiries
from strikegate.trading.order_manager import OrderManager
from strikegate.trading.table_changes import TableChanges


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
    manager: OrderManager, changes: TableChanges, holdings: Sequence[Holding] = ()
) -> bool:
    """As `load_reference`, with the tables compared beforehand."""
    state, reference = manager.state, changes.new
    if changes.old is not state.reference:  # Another reload has come between.
        return load_reference(manager, reference, holdings)
    if reference == changes.old:
        return False
    edits = changes.edits
    if errors := reload_conflicts(state, edits):
        raise InputError(*errors)
    affected = {each: each.last_trading_ns for each in _affected_series(state, edits)}
    if moved := moved_expiries(state, reference):
        manager.recorder.record(events.ExpiriesMoved(moved))
    for override in _left_behind(state, edits):
        manager.recorder.record(events.LimitWithdrawn(override, "", "the account has left"))
    state.coming_edits = edits
    manager.recorder.record(changes.event(state.long_work.per_slice))
    if not changes.old.rulebooks:
        manager.recorder.record(events.HoldingsAdded(tuple(holdings)))
    for series, last_trading_ns in affected.items():
        cancel_outside_band(manager, series)
        # A new holiday can bring a last trading day forward.
        if series.last_trading_ns < last_trading_ns:
            scope = events.OrderScope(symbol=series.symbol, expires_after_ns=series.last_trading_ns)
            cancel_scope(manager, scope, "SERIES_EXPIRED: its last day has been moved")
    manager.queue_long_work()
    return True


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


def _affected_series(state: State, edits: TableEdits) -> Iterable[LiveSeries]:
    """Those whose band or last day the new tables might move."""
    old, new = edits.old, edits.new
    if old.rulebooks != new.rulebooks:
        return state.series.values()
    symbols = [each.symbol for each in edits.series] + [each.symbol for each in edits.series_prices]
    symbols += [*edits.gone_series, *(state.added_series if edits.has_new_times else ())]
    found = [state.series[symbol] for symbol in symbols if symbol in state.series]
    for spec in new.classes:
        live = state.classes.get(spec.code)
        if live is not None and _band_terms(live.spec) != _band_terms(spec):
            found += live.series.values()
    return found


def _band_terms(spec: OptionClass) -> tuple[object, ...]:
    """The last two bound the net price of a combination."""
    return spec.max_fluctuation, spec.tick, spec.cabinet

"""Adopts the tables, at the start and on a reload, and cancels the orders that they outdate."""

from collections.abc import Iterable, Sequence

from msgspec.structs import replace

from strikegate.errors import InputError
from strikegate.model import events
from strikegate.model.months import add_months
from strikegate.model.reference import Holding, Reference, Series
from strikegate.state.instruments import LiveSeries
from strikegate.state.reload_conflicts import keeps_listings, reload_conflicts
from strikegate.state.state import State
from strikegate.trading.mass_cancel import cancel_outside_band, cancel_scope
from strikegate.trading.moved_expiries import moved_expiries
from strikegate.trading.order_manager import OrderManager

_LONG_TABLES = ("series", "series_prices", "accounts", "risk_arrays", "span")


def load_reference(
    manager: OrderManager, reference: Reference, holdings: Sequence[Holding] = ()
) -> bool:
    """Adopt the tables, all or nothing; the holdings seed an empty journal only.

    Returns whether anything had changed.
    """
    state, old = manager.state, manager.state.reference
    reference = compared(reference, old, state.added_series.values(), state.now_ns)
    if reference == old:
        return False
    if errors := reload_conflicts(state, reference):
        raise InputError(*errors)
    affected = [(each, each.last_trading_ns) for each in _affected_series(state, reference)]
    if moved := moved_expiries(state, reference):
        manager.recorder.record(events.ExpiriesMoved(moved))
    manager.recorder.record(_loading(state, reference))
    if not old.rulebooks:
        manager.recorder.record(events.HoldingsAdded(tuple(holdings)))
    for series, last_trading_ns in affected:
        cancel_outside_band(manager, series)
        # A new holiday can bring a last trading day forward.
        if series.last_trading_ns < last_trading_ns:
            scope = events.OrderScope(symbol=series.symbol, expires_after_ns=series.last_trading_ns)
            cancel_scope(manager, scope, "SERIES_EXPIRED: its last day has been moved")
    manager.queue_long_work()
    return True


def compared(new: Reference, old: Reference, added: Iterable[Series], now_ns: int) -> Reference:
    """`new`, with the very tables of `old` where they have not changed.

    It reads no live state, so a thread can do it beforehand. Doing it again then takes no time.
    """
    if new.series is not old.series:
        new = replace(new, series=_in_their_decade(new.series, (*old.series, *added), now_ns))
    tables = {name: getattr(old, name) for name in _LONG_TABLES}
    same = {name: rows for name, rows in tables.items() if _are_equal(rows, getattr(new, name))}
    return replace(new, **same)


def _are_equal(old: tuple[object, ...], new: tuple[object, ...]) -> bool:
    """Row by row, since comparing the whole would keep every other thread waiting."""
    if old is new or len(old) != len(new):
        return old is new
    return all(was == now for was, now in zip(old, new, strict=True))


def _loading(state: State, reference: Reference) -> events.Event:
    """The event, which leaves out an unchanged table if writing it would stall trading."""
    most_rows = state.long_work.per_slice
    kept = tuple(
        name
        for name in (_LONG_TABLES if most_rows else ())
        if (rows := getattr(reference, name)) is getattr(state.reference, name)
        and len(rows) > (0 if name == "span" else most_rows)  # Each of those is a whole file.
    )
    if not kept:
        return events.ReferenceLoaded(reference)
    return events.TablesReloaded(replace(reference, **dict.fromkeys(kept, ())), kept)


def _affected_series(state: State, new: Reference) -> Iterable[LiveSeries]:
    """Those whose band or last day the new tables might move."""
    old = state.reference
    if old.series_prices != new.series_prices or not keeps_listings(old, new):
        return state.series.values()
    pairs = zip(old.classes, new.classes, strict=True)
    codes = [now.code for was, now in pairs if was != now and now.code in state.classes]
    return [series for code in codes for series in state.classes[code].series.values()]


def _in_their_decade(
    rows: tuple[Series, ...], known: Iterable[Series], now_ns: int
) -> tuple[Series, ...]:
    """Keep an expired series as it was, though after New Year its symbol reads as ten years on."""
    expired = {each.symbol: each for each in known if each.last_trading_ns <= now_ns}
    return tuple(
        was
        if (was := expired.get(each.symbol)) and each.month == add_months(was.month, 120)
        else each
        for each in rows
    )

"""Applies a load of the tables, at once or in parts, and the classes listed since."""

from typing import Final

from msgspec.structs import replace

from strikegate.model.events import (
    FuturesKept,
    HouseLimitsSet,
    LaterRows,
    LimitSet,
    PricesSet,
    ReferenceLoaded,
    RowsLeft,
    RowsTaken,
    SeriesListed,
    TablesReloaded,
)
from strikegate.model.futures import future_terms
from strikegate.model.reference import OptionClass, Reference
from strikegate.model.table_edits import TableEdits, differ, spliced
from strikegate.state.apply.controls import apply_control
from strikegate.state.apply.delta_unit import fit_delta_unit
from strikegate.state.apply.holdings import count_futures
from strikegate.state.apply.listings import (
    add_series,
    adopt_positions,
    list_by_rows,
    put_series_in_order,
    take_series_row,
)
from strikegate.state.apply.parties import (
    adopt_account,
    adopt_participants,
    put_accounts_in_order,
    remove_account,
)
from strikegate.state.apply.prices import apply_prices, give_delta
from strikegate.state.futures import LiveFuture
from strikegate.state.instruments import LiveClass, Market
from strikegate.state.reload_conflicts import rows_with_new_contracts
from strikegate.state.state import State

# A change to one of these leaves what an order reserves alone, but for what `LiveFees` does.
_CLASS_LIMITS: Final = (
    "position_limit",
    "reporting_level",
    "accountability_level",
    "liquidity_level",
    "min_quote_size",
    "max_fluctuation",
    "price_limits",
    "market_protection",
    "cabinet",
    "shorts_barred",
    "margin_range",
    "after_hours",
    "holiday_trading",
    "tier",
    "exchange_fee",
    "cabinet_fee",
    "levy",
)
MOST_ROWS_REORDERED = 5000  # not Final, so that a test can lower it in the compiled build too
"""In a longer table, new rows are listed last until the next start, wherever they were put."""


def apply_reference(state: State, event: ReferenceLoaded) -> None:
    _apply_edits(state, state.coming_edits or TableEdits(state.reference, event.reference), False)


def apply_reloaded(state: State, event: TablesReloaded) -> None:
    edits = state.coming_edits
    if edits is None:
        edits = TableEdits(state.reference, spliced(state.reference, event.reference, event.kept))
    _apply_edits(state, edits, event.in_parts)


def _apply_edits(state: State, edits: TableEdits, in_parts: bool) -> None:
    """Give the live objects their new terms, and count again the positions that those bear on.

    No order is touched, so a reload takes no longer with a million of them. If what they reserve
    is outdated, the order manager mends that in slices.
    """
    old: Reference = edits.old
    new: Reference = edits.new
    state.reference, state.coming_edits, state.later_rows = new, None, edits.later
    state.marks_at_last_trade = new.marks.at_last_trade
    state.trade_tolerance = new.marks.trade_tolerance
    names = [*[spec.name for spec in edits.accounts], *edits.gone_accounts]
    has_new_terms = (old.classes, old.futures, old.rulebooks) != (
        new.classes,
        new.futures,
        new.rulebooks,
    )
    _count_apart_from_positions(state, None if has_new_terms else names, -1)
    old_classes = dict(state.classes)
    changed_classes = _adopt_classes(state, edits)
    adopt_participants(state, new)
    for name in edits.gone_accounts:
        remove_account(state, name)
    for spec in edits.accounts:
        adopt_account(state, spec)
    state.bounds_version += 1
    _adopt_fees(state)
    _adopt_series(state, edits, old_classes)
    _apply_controls(state, set(names))
    for option_class in changed_classes:
        for series in option_class.series.values():
            adopt_positions(state, series.positions)
    for spec in edits.accounts:
        adopt_positions(state, state.accounts[spec.name].positions)
    _count_apart_from_positions(state, None if has_new_terms else names, 1)
    fit_delta_unit(state)
    for symbol in edits.gone_deltas:
        if symbol in state.series:
            give_delta(state, state.series[symbol], None)
    if not in_parts:
        _take_rows(state, all_rows(state.later_rows))
        if edits.has_new_rows:
            _put_in_order(state)
    for component in state.components:
        component.reloaded(edits)
    state.wake_at(0)


def all_rows(later: LaterRows) -> RowsTaken:
    return RowsTaken(
        tuple(later.accounts),
        tuple(later.series),
        tuple(later.underlyings),
        tuple(later.prices),
        tuple(later.bands),
    )


def apply_rows_taken(state: State, event: RowsTaken) -> None:
    _take_rows(state, event)
    if not len(state.later_rows):
        state.later_rows = LaterRows()  # An emptied dict keeps its size.
        _put_in_order(state)
        state.wake_at(0)


def _take_rows(state: State, taken: RowsTaken) -> None:
    """Only a figure that was edited in a table overrides what trading and the feed have set.

    A row that has been taken already is passed over.
    """
    later: LaterRows = state.later_rows
    names = [name for name in taken.accounts if name in later.accounts]
    symbols = [symbol for symbol in taken.series if symbol in later.series]
    for name in names:
        adopt_account(state, later.accounts.pop(name))
    for symbol in symbols:
        take_series_row(state, later.series.pop(symbol))
    list_by_rows(state, symbols)
    if names or symbols:
        _apply_controls(state, set(names))
    if names:
        for component in state.components:
            component.accounts_adopted(names)
    underlyings = [later.underlyings.pop(e) for e in taken.underlyings if e in later.underlyings]
    edited = [later.prices.pop(symbol) for symbol in taken.prices if symbol in later.prices]
    listed = tuple([prices for prices in edited if prices.symbol in state.series])
    apply_prices(state, PricesSet(listed, tuple(underlyings), "tables"))
    for code in taken.bands:
        later.bands.pop(code, None)


def _put_in_order(state: State) -> None:
    if len(state.series) <= MOST_ROWS_REORDERED:
        put_series_in_order(state)
    if len(state.accounts) <= MOST_ROWS_REORDERED:
        put_accounts_in_order(state)


def tables_in_force(state: State) -> Reference:
    """The tables without their later rows. A snapshot's own prices stand in for the old ones."""
    reference: Reference = state.reference
    later: LaterRows = state.later_rows
    return replace(
        reference,
        accounts=tuple([account.spec for account in state.accounts.values()]),
        series=tuple(state.table_series.values()),
        underlyings=tuple([e for e in reference.underlyings if e.symbol not in later.underlyings]),
        series_prices=tuple([e for e in reference.series_prices if e.symbol not in later.prices]),
    )


def apply_rows_left(state: State, event: RowsLeft) -> None:
    state.reference, state.later_rows = event.reference, event.rows
    for component in state.components:
        component.reloaded(TableEdits(event.reference, event.reference))


def apply_listed(state: State, event: SeriesListed) -> None:
    for option_class in event.classes:
        state.added_classes[option_class.code] = option_class
        _add_class(state, option_class)
    if event.classes:
        fit_delta_unit(state)
    for series in event.series:
        state.added_series[series.symbol] = series
        add_series(state, series)


def apply_futures_kept(state: State, event: FuturesKept) -> None:
    state.held_futures = {terms.root: terms for terms in event.terms}
    build_futures(state)
    fit_delta_unit(state)


def build_futures(state: State) -> None:
    """Give each future its terms: those that it is held on, or else the tables'."""
    reference = state.reference
    terms = future_terms(reference.classes, reference.futures) | state.held_futures
    state.futures = {
        root: LiveFuture(spec, state.markets[spec.rulebook], state.classes.values())
        for root, spec in terms.items()
        if spec.rulebook in state.markets
    }


def _count_apart_from_positions(state: State, names: list[str] | None, sign: int) -> None:
    """Take futures and working combinations out of their holders' exposure, or put them back."""
    accounts = state.accounts
    if names is not None:
        accounts = {name: accounts[name] for name in names if name in accounts}
    for account in accounts.values():
        for code, quantity in account.futures.items():
            count_futures(state, account, code, sign * quantity)
        for package in account.packages.values():
            package.needs_no_margin = False  # The account may have a new margin method.
            for position, _ in package.ratios:
                if sign > 0:
                    position.exposure.packages[package] = None
                else:
                    position.exposure.packages.pop(package, None)


def _apply_controls(state: State, edited_accounts: set[str]) -> None:
    """The live objects that are new, or have new terms, lack them."""
    for control in list(state.controls.values()):
        is_an_accounts = (
            isinstance(control, LimitSet | HouseLimitsSet) and control.scope == "account"
        )
        if not is_an_accounts or getattr(control, "name", "") in edited_accounts:
            apply_control(state, control)


def _adopt_fees(state: State) -> None:
    for key, fees in list(state.fees.items()):
        option_class, maker = key
        is_listed = state.classes.get(option_class.code) is option_class
        if not is_listed or (maker is not None and state.participants.get(maker.name) is not maker):
            del state.fees[key]
        elif fees.adopt(*state.clearing.fees(option_class, maker)):
            state.has_outdated_reserves = True


def _adopt_classes(state: State, edits: TableEdits) -> list[LiveClass]:
    """Returns those whose positions need new terms."""
    old: Reference = edits.old
    new: Reference = edits.new
    has_new_rules = old.rulebooks != new.rulebooks
    if edits.has_new_times:
        _adopt_markets(state, new)
    if old.classes != new.classes:
        for market in state.markets.values():
            market.until_ns = 0  # A class may now sit out the session, or join it.
    specs = {code: each.spec for code, each in state.classes.items()}
    counted = {code: _counted_by(each) for code, each in state.classes.items()}
    # The index is filled again in the tables' order, as it would be from a snapshot.
    classes, state.classes = state.classes, {}
    listed = (*new.classes, *state.added_classes.values())
    for spec in sorted(listed, key=lambda each: each.standard_class is not None):
        _add_class(state, spec, classes.get(spec.code))
    build_futures(state)
    kept = [each for code, each in state.classes.items() if code in specs]
    if any(has_new_rules or differ(specs[each.code], each.spec, _CLASS_LIMITS) for each in kept):
        state.has_outdated_reserves = True
    return [each for each in kept if counted[each.code] != _counted_by(each)]


def _counted_by(option_class: LiveClass) -> tuple[object, ...]:
    """The terms that say which totals a position is in, and for how much."""
    return (
        option_class.limit_group,
        option_class.by_delta,
        option_class.limit_weight,
        option_class.is_futures_style,
        option_class.converts_margin,
        option_class.currency,
        option_class.spec.settlement_currency,
    )


def _adopt_series(state: State, edits: TableEdits, old_classes: dict[str, LiveClass]) -> None:
    """Those that cannot wait, as an order or a position in one would now be wrong."""
    later: LaterRows = state.later_rows
    symbols = list(edits.gone_series)
    for symbol in symbols:
        del state.table_series[symbol]
        state.delisted.pop(symbol, None)
    for spec in rows_with_new_contracts(state, edits):
        take_series_row(state, later.series.pop(spec.symbol, spec))
        symbols.append(spec.symbol)
    for code in edits.rebased:
        for symbol in old_classes[code].series if code in old_classes else {}:
            symbols.append(symbol)
            if symbol in later.series:
                take_series_row(state, later.series.pop(symbol))
    if edits.has_new_times or edits.rebased:
        symbols += list(state.added_series)
    list_by_rows(state, symbols)


def _adopt_markets(state: State, reference: Reference) -> None:
    markets, state.markets = state.markets, {}
    for rulebook in reference.rulebooks:
        market = markets.get(rulebook.name)
        if market is None:
            market = Market(rulebook, reference.calendar_days)
        else:
            market.adopt(rulebook, reference.calendar_days)
        state.markets[rulebook.name] = market


def _add_class(state: State, spec: OptionClass, live: LiveClass | None = None) -> None:
    if spec.code in state.classes or spec.rulebook not in state.markets:
        return
    market = state.markets[spec.rulebook]
    if live is None:
        live = LiveClass(spec, market)
    else:
        live.adopt(spec, market)
    live.count_delta_by(state.delta_divisor)
    state.classes[spec.code] = live
    if standard := state.classes.get(spec.standard_class or ""):
        live.limit_group = standard.limit_group
        live.position_limit = standard.position_limit

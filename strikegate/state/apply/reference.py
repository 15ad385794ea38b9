"""Applies reference data: a load of the tables, and series listed or delisted since."""

from typing import Final

from msgspec.structs import replace

from strikegate.model.events import (
    FuturesKept,
    HouseLimitsSet,
    LimitSet,
    PricesSet,
    ReferenceLoaded,
    SeriesDelisted,
    SeriesListed,
    TablesReloaded,
)
from strikegate.model.futures import future_terms
from strikegate.model.reference import Account, OptionClass, Reference, Series
from strikegate.model.table_edits import TableEdits, spliced
from strikegate.state.apply.controls import apply_control
from strikegate.state.apply.delta_unit import fit_delta_unit
from strikegate.state.apply.holdings import count_futures
from strikegate.state.apply.prices import apply_prices, give_delta
from strikegate.state.futures import LiveFuture
from strikegate.state.instruments import LiveClass, LiveSeries, Market
from strikegate.state.parties import Holder, LiveAccount, LiveParticipant
from strikegate.state.positions import Position
from strikegate.state.reload_conflicts import contract_of, relistings
from strikegate.state.state import State

# A change to one of these needs nothing of a position, beyond what `LiveFees` does.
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
_ACCOUNT_LIMITS: Final = ("limits", "class_limits", "self_match", "disclaimer", "pre_trade_margin")
MOST_ROWS_REORDERED = 5000  # not Final, so that a test can lower it in the compiled build too
"""In a longer table, new rows are listed last until the next start, wherever they were put."""


def apply_reference(state: State, event: ReferenceLoaded) -> None:
    _apply_edits(state, state.coming_edits or TableEdits(state.reference, event.reference))


def apply_reloaded(state: State, event: TablesReloaded) -> None:
    edits = state.coming_edits
    if edits is None:
        edits = TableEdits(state.reference, spliced(state.reference, event.reference, event.kept))
    _apply_edits(state, edits)


def _apply_edits(state: State, edits: TableEdits) -> None:
    """Give the live objects their new terms, and count again the positions that those bear on.

    No order is touched, so a reload takes no longer with a million of them. If what they reserve
    is outdated, the order manager mends that in slices.
    """
    old: Reference = edits.old
    new: Reference = edits.new
    state.reference, state.coming_edits = new, None
    state.marks_at_last_trade = new.marks.at_last_trade
    state.trade_tolerance = new.marks.trade_tolerance
    names = [*[spec.name for spec in edits.accounts], *edits.gone_accounts]
    has_new_terms = (old.classes, old.futures, old.rulebooks) != (
        new.classes,
        new.futures,
        new.rulebooks,
    )
    _count_apart_from_positions(state, None if has_new_terms else names, -1)
    changed_series = _adopt_instruments(state, edits)
    changed_accounts = _adopt_parties(state, edits)
    _apply_controls(state, set(names))
    state.bounds_version += 1
    _adopt_fees(state)
    for series in changed_series:
        _adopt_positions(state, series.positions)
    for account in changed_accounts:
        _adopt_positions(state, account.positions)
    _count_apart_from_positions(state, None if has_new_terms else names, 1)
    fit_delta_unit(state)
    _apply_edited_prices(state, edits)
    for component in state.components:
        component.reloaded(edits)
    state.wake_at(0)


def apply_listed(state: State, event: SeriesListed) -> None:
    for option_class in event.classes:
        state.added_classes[option_class.code] = option_class
        _add_class(state, option_class)
    if event.classes:
        fit_delta_unit(state)
    for series in event.series:
        state.added_series[series.symbol] = series
        _add_series(state, series)


def apply_delisted(state: State, event: SeriesDelisted) -> None:
    for symbol in event.symbols:
        state.added_series.pop(symbol, None)
        state.controls.pop(("ReferencePriceSet", symbol), None)
        if symbol in state.table_series:
            state.delisted[symbol] = state.table_series[symbol]
        series = state.series.pop(symbol, None)
        if series is None:
            continue
        _drop_positions(state, series)
        series.option_class.remove_series(series)
        del series.underlying.series[symbol]
        state.marks.on_delisted(series)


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


def _adopt_instruments(state: State, edits: TableEdits) -> list[LiveSeries]:
    """Returns the series whose positions need new terms."""
    old: Reference = edits.old
    new: Reference = edits.new
    has_new_rules = old.rulebooks != new.rulebooks
    if edits.has_new_times:
        _adopt_markets(state, new)
    if old.classes != new.classes:
        for market in state.markets.values():
            market.until_ns = 0  # A class may now sit out the session, or join it.
    specs = {code: each.spec for code, each in state.classes.items()}
    groups = {code: each.limit_group for code, each in state.classes.items()}
    # The index is filled again in the tables' order, as it would be from a snapshot.
    classes, state.classes = state.classes, {}
    listed = (*new.classes, *state.added_classes.values())
    for spec in sorted(listed, key=lambda each: each.standard_class is not None):
        _add_class(state, spec, classes.get(spec.code))
    build_futures(state)
    changed = [
        code
        for code, each in state.classes.items()
        if code in specs
        and (
            has_new_rules
            or groups[code] != each.limit_group
            or _differ(specs[code], each.spec, _CLASS_LIMITS)
        )
    ]
    moved = _adopt_series(state, edits, classes)
    retermed = [series for code in changed for series in state.classes[code].series.values()]
    return list(dict.fromkeys([*moved, *retermed]))


def _adopt_markets(state: State, reference: Reference) -> None:
    markets, state.markets = state.markets, {}
    for rulebook in reference.rulebooks:
        market = markets.get(rulebook.name)
        if market is None:
            market = Market(rulebook, reference.calendar_days)
        else:
            market.adopt(rulebook, reference.calendar_days)
        state.markets[rulebook.name] = market


def _adopt_series(
    state: State, edits: TableEdits, old_classes: dict[str, LiveClass]
) -> list[LiveSeries]:
    """List afresh the classes in which any series may have changed. Returns those that have."""
    for symbol in edits.gone_series:
        del state.table_series[symbol]
        state.delisted.pop(symbol, None)
    for spec in edits.series:
        state.table_series[spec.symbol] = spec
        if spec.symbol in state.delisted:
            state.delisted[spec.symbol] = spec
    listings = relistings(state, edits, old_classes.keys() ^ state.classes.keys())
    unlisted: dict[str, LiveSeries] = {}
    for code in listings:
        if code in old_classes:
            unlisted.update(old_classes[code].series)
            old_classes[code].clear_series()
    changed = []
    for code, specs in listings.items():
        for spec in specs if code in state.classes else []:
            series = unlisted.pop(spec.symbol, None)
            if series is None:
                _add_series(state, spec)
            elif _relist(state, series, spec):
                changed.append(series)
    for symbol, series in unlisted.items():
        _drop_positions(state, series)
        del state.series[symbol], series.underlying.series[symbol]
    state.marks.forget_unlisted([*unlisted, *[series.symbol for series in changed]])
    if listings and len(state.series) <= MOST_ROWS_REORDERED:
        symbols = [*[each.symbol for each in edits.new.series], *state.added_series]
        state.series = {each: state.series[each] for each in symbols if each in state.series}
    return changed


def _relist(state: State, series: LiveSeries, spec: Series) -> bool:
    """Returns whether its row has changed."""
    option_class, was = state.classes[spec.class_code], series.spec
    if was != spec and contract_of(was) != contract_of(spec):
        _drop_positions(state, series)
    del series.underlying.series[spec.symbol]
    series.adopt(spec, option_class, state.underlying(spec.future or option_class.spec.underlying))
    series.underlying.series[spec.symbol] = series
    option_class.add_series(series)
    return was != spec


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


def _add_series(state: State, spec: Series) -> None:
    """Unless its class is gone, or its symbol is taken."""
    option_class = state.classes.get(spec.class_code)
    if option_class is not None and spec.symbol not in state.series:
        underlying = state.underlying(spec.future or option_class.spec.underlying)
        series = LiveSeries(spec, option_class, underlying)
        state.series[spec.symbol] = underlying.series[spec.symbol] = series
        option_class.add_series(series)


def _drop_positions(state: State, series: LiveSeries) -> None:
    state.suspense.drop(series)
    state.strategies.remove_on(series)
    for position in list(series.positions.values()):
        assert position.is_empty(), f"{series.symbol} was delisted with a position or an order"
        position.detach()


def _adopt_parties(state: State, edits: TableEdits) -> list[LiveAccount]:
    """Returns the accounts whose positions need new terms."""
    reference: Reference = edits.new
    participants, state.participants = state.participants, {}
    for member in reference.participants:
        participant = participants.get(member.id) or LiveParticipant(member)
        if participant.spec != member:
            participant.adopt(member)
            participant.adopt_limits(member)
        state.participants[member.id] = participant
    changed, holders_left = [], []
    for name in edits.gone_accounts:
        gone = state.accounts.pop(name)
        gone.holder.accounts.remove(gone)
        holders_left.append(gone.holder)
        for position in list(gone.positions.values()):
            position.detach()
    for spec in edits.accounts:
        holder = state.holders[spec.holder] = state.holders.get(spec.holder) or Holder(spec.holder)
        participant, account = state.participants[spec.participant], state.accounts.get(spec.name)
        if account is None:
            account = state.accounts[spec.name] = LiveAccount(spec, participant, holder)
        else:
            account.holder.accounts.remove(account)
            holders_left.append(account.holder)
            if _differ(account.spec, spec, _ACCOUNT_LIMITS):
                changed.append(account)
            account.adopt(spec, participant, holder)
            account.adopt_limits(spec)
        holder.accounts.append(account)
    for holder in holders_left:
        if not holder.accounts:
            state.holders.pop(holder.name, None)
    if edits.old.accounts != reference.accounts and len(state.accounts) <= MOST_ROWS_REORDERED:
        _put_accounts_in_order(state)
    state.position_limits = {
        (limit.scope, limit.name, limit.limit_group): limit.limit
        for limit in reference.position_limits
    }
    return changed


def _put_accounts_in_order(state: State) -> None:
    """That of the tables, as it would be from a snapshot."""
    state.accounts = {spec.name: state.accounts[spec.name] for spec in state.reference.accounts}
    state.holders = {account.holder.name: account.holder for account in state.accounts.values()}
    for holder in state.holders.values():
        holder.accounts.clear()
    for account in state.accounts.values():
        account.holder.accounts.append(account)


def _adopt_positions(state: State, positions: dict[str, Position]) -> None:
    for position in list(positions.values()):
        if position.is_empty():
            position.detach()
            continue
        position.adopt(state.new_position(position.account, position.series))
        if position.open_buy_qty or position.open_sell_qty:
            state.has_outdated_reserves = True
            if position.surcharge:
                state.surcharged[position] = None


def _differ(
    was: OptionClass | Account, now: OptionClass | Account, but_for: tuple[str, ...]
) -> bool:
    return was != now and was != replace(now, **{name: getattr(was, name) for name in but_for})


def _apply_edited_prices(state: State, edits: TableEdits) -> None:
    """Only a figure that was edited in a table overrides what trading and the feed have set."""
    for symbol in edits.gone_deltas:
        if symbol in state.series:
            give_delta(state, state.series[symbol], None)
    listed = tuple([prices for prices in edits.series_prices if prices.symbol in state.series])
    apply_prices(state, PricesSet(listed, edits.underlyings, "tables"))

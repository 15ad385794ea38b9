"""Applies reference data: a load of the tables, and series listed or delisted since."""

from typing import Final

from msgspec.structs import asdict, replace

from strikegate.model.events import (
    FuturesKept,
    KeptRows,
    PricesSet,
    ReferenceLoaded,
    SeriesDelisted,
    SeriesListed,
    TablesReloaded,
)
from strikegate.model.futures import future_terms
from strikegate.model.reference import Account, OptionClass, Prices, Reference, Series
from strikegate.state.apply.controls import apply_control
from strikegate.state.apply.delta_unit import fit_delta_unit
from strikegate.state.apply.holdings import count_futures
from strikegate.state.apply.prices import apply_prices, give_delta
from strikegate.state.futures import LiveFuture
from strikegate.state.instruments import LiveClass, LiveSeries, Market
from strikegate.state.parties import Holder, LiveAccount, LiveParticipant
from strikegate.state.positions import Position
from strikegate.state.reload_conflicts import contract_of, keeps_listings
from strikegate.state.state import State

# A change to one of these leaves every position and order as it is.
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
)
_ACCOUNT_LIMITS: Final = ("limits", "class_limits", "self_match", "disclaimer", "pre_trade_margin")


def apply_reference(state: State, event: ReferenceLoaded) -> None:
    """Give the live objects their new terms, and count again the positions that those bear on.

    No order is touched, so a reload takes no longer with a million of them. If what they reserve
    is outdated, the order manager mends that in slices. Their positions hold any rise till then.
    """
    old, new = state.reference, event.reference
    state.reference = new
    state.marks_at_last_trade = new.marks.at_last_trade
    state.trade_tolerance = new.marks.trade_tolerance
    _count_apart_from_positions(state, -1)
    changed_series = _adopt_instruments(state, old, new)
    if old.classes != new.classes:
        for market in state.markets.values():
            market.until_ns = 0  # A class may now sit out the session, or join it.
    changed_accounts = _adopt_parties(state, new)
    for control in list(state.controls.values()):
        apply_control(state, control)
    state.bounds_version += 1
    for series in changed_series:
        _adopt_positions(state, series.positions)
    for account in changed_accounts:
        _adopt_positions(state, account.positions)
    _count_apart_from_positions(state, 1)
    fit_delta_unit(state)
    _apply_edited_prices(state, old, new)
    for component in state.components:
        component.reloaded()
    state.wake_at(0)


def apply_reloaded(state: State, event: TablesReloaded) -> None:
    tables = {
        name: _spliced(getattr(state.reference, name), getattr(event.reference, name), runs)
        for name, runs in event.kept.items()
    }
    apply_reference(state, ReferenceLoaded(replace(event.reference, **tables)))


def _spliced(
    old: tuple[object, ...], fresh: tuple[object, ...], runs: tuple[KeptRows, ...]
) -> tuple[object, ...]:
    if len(runs) == 1 and not fresh:
        return old[runs[0].start : runs[0].end]  # If that is all of it, nothing is copied.
    rows: list[object] = []
    taken = 0
    for run in runs:
        rows.extend(fresh[taken : run.after])
        rows.extend(old[run.start : run.end])
        taken = run.after
    return (*rows, *fresh[taken:])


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


def _count_apart_from_positions(state: State, sign: int) -> None:
    """Take futures and working combinations out of their holders' exposure, or put them back."""
    for account in state.accounts.values():
        for code, quantity in account.futures.items():
            count_futures(state, account, code, sign * quantity)
        for package in account.packages.values():
            package.needs_no_margin = False  # The account may have a new margin method.
            for position, _ in package.ratios:
                if sign > 0:
                    position.exposure.packages[package] = None
                else:
                    position.exposure.packages.pop(package, None)


def _adopt_instruments(state: State, old: Reference, new: Reference) -> list[LiveSeries]:
    """Returns the series whose positions need new terms."""
    has_new_rules = old.rulebooks != new.rulebooks
    if has_new_rules or old.calendar_days != new.calendar_days:
        _adopt_markets(state, new)  # Series that are in no table may have new expiries too.
    elif old.classes == new.classes and old.series == new.series:
        build_futures(state)
        return []
    terms = {code: _terms_of_class(each) for code, each in state.classes.items()}
    # Each index is filled again in the tables' order, as it would be from a snapshot.
    classes, state.classes = state.classes, {}
    specs = (*new.classes, *state.added_classes.values())
    for spec in sorted(specs, key=lambda each: each.standard_class is not None):
        _add_class(state, spec, classes.get(spec.code))
    build_futures(state)
    changed = [
        code
        for code, each in state.classes.items()
        if has_new_rules or terms.get(code) != _terms_of_class(each)
    ]
    if keeps_listings(old, new):
        return [series for code in changed for series in state.classes[code].series.values()]
    return _adopt_series(state, new, set(changed))


def _adopt_markets(state: State, reference: Reference) -> None:
    markets, state.markets = state.markets, {}
    for rulebook in reference.rulebooks:
        market = markets.get(rulebook.name)
        if market is None:
            market = Market(rulebook, reference.calendar_days)
        else:
            market.adopt(rulebook, reference.calendar_days)
        state.markets[rulebook.name] = market


def _adopt_series(state: State, reference: Reference, classes: set[str]) -> list[LiveSeries]:
    """Returns the series that have changed, and those of the named classes."""
    state.table_series = {each.symbol: each for each in reference.series}
    state.delisted = {
        each.symbol: each for each in reference.series if each.symbol in state.delisted
    }
    unlisted, state.series = state.series, {}
    for underlying in state.underlyings.values():
        underlying.series = {}
    for option_class in state.classes.values():
        option_class.clear_series()
    changed = []
    in_tables = [each for each in reference.series if each.symbol not in state.delisted]
    for spec in (*in_tables, *state.added_series.values()):
        series = unlisted.get(spec.symbol)
        was = None if series is None else series.spec
        if series is not None and was != spec and contract_of(series.spec) != contract_of(spec):
            _drop_positions(state, series)
        if _add_series(state, spec, series) and series is not None:
            del unlisted[spec.symbol]
            if spec.class_code in classes or was != spec:
                changed.append(series)
    for series in unlisted.values():
        _drop_positions(state, series)
    if unlisted or changed:
        state.marks.forget_unlisted()
    return changed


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


def _add_series(state: State, spec: Series, live: LiveSeries | None = None) -> bool:
    """Returns whether it was listed: not if its class is gone, or its symbol is taken."""
    option_class, symbol = state.classes.get(spec.class_code), spec.symbol
    if option_class is None or symbol in state.series:
        return False
    underlying = state.underlying(spec.future or option_class.spec.underlying)
    if live is None:
        live = LiveSeries(spec, option_class, underlying)
    else:
        live.adopt(spec, option_class, underlying)
    state.series[symbol] = underlying.series[symbol] = live
    option_class.add_series(live)
    return True


def _drop_positions(state: State, series: LiveSeries) -> None:
    state.suspense.drop(series)
    state.strategies.remove_on(series)
    for position in list(series.positions.values()):
        assert position.is_empty(), f"{series.symbol} was delisted with a position or an order"
        position.detach()


def _adopt_parties(state: State, reference: Reference) -> list[LiveAccount]:
    """Returns the accounts whose positions need new terms."""
    participants, state.participants = state.participants, {}
    reappointed = set()
    for member in reference.participants:
        participant = participants.get(member.id) or LiveParticipant(member)
        if participant.spec != member:
            if participant.spec.appointments != member.appointments:
                reappointed.add(member.id)
            participant.adopt(member)
            participant.adopt_limits(member)
        state.participants[member.id] = participant
    holders, state.holders = state.holders, {}
    unlisted, state.accounts = state.accounts, {}
    changed = []
    for spec in reference.accounts:
        holder = state.holders.get(spec.holder)
        if holder is None:
            holder = state.holders[spec.holder] = holders.get(spec.holder) or Holder(spec.holder)
            holder.accounts = []
        participant = state.participants[spec.participant]
        account = unlisted.pop(spec.name, None) or LiveAccount(spec, participant, holder)
        was = account.spec
        if was != spec:
            account.adopt(spec, participant, holder)
            account.adopt_limits(spec)
        if (reappointed and spec.participant in reappointed) or (
            was != spec and _but_for(was, _ACCOUNT_LIMITS) != _but_for(spec, _ACCOUNT_LIMITS)
        ):
            changed.append(account)
        state.accounts[spec.name] = account
        holder.accounts.append(account)
    for account in unlisted.values():
        for position in list(account.positions.values()):
            position.detach()
    state.position_limits = {
        (limit.scope, limit.name, limit.limit_group): limit.limit
        for limit in reference.position_limits
    }
    return changed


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


def _terms_of_class(option_class: LiveClass) -> dict[str, object]:
    return _but_for(option_class.spec, _CLASS_LIMITS) | {"limit_group": option_class.limit_group}


def _but_for(spec: OptionClass | Account, fields: tuple[str, ...]) -> dict[str, object]:
    return {name: value for name, value in asdict(spec).items() if name not in fields}


def _apply_edited_prices(state: State, old: Reference, new: Reference) -> None:
    """Only a figure that was edited in a table overrides what trading and the feed have set."""
    listed: tuple[Prices, ...] = ()
    if old.series_prices != new.series_prices:
        _withdraw_deltas(state, old, new)
        edited = _edited(old.series_prices, new.series_prices)
        listed = tuple([prices for prices in edited if prices.symbol in state.series])
    apply_prices(state, PricesSet(listed, _edited(old.underlyings, new.underlyings), "tables"))


def _withdraw_deltas(state: State, old: Reference, new: Reference) -> None:
    """Drop each delta that has been blanked in the table."""
    with_delta = {prices.symbol for prices in new.series_prices if prices.delta is not None}
    for prices in old.series_prices:
        series = state.series.get(prices.symbol)
        if series and prices.delta is not None and prices.symbol not in with_delta:
            give_delta(state, series, None)


def _edited(old: tuple[Prices, ...], new: tuple[Prices, ...]) -> tuple[Prices, ...]:
    before = {prices.symbol: prices for prices in old}
    edits = []
    for prices in new:
        was = before.get(prices.symbol)
        if was is None:
            edits.append(prices)
        elif was != prices:
            figures = {k: v for k, v in asdict(prices).items() if v != getattr(was, k)}
            edits.append(Prices(prices.symbol, **figures))
    return tuple(edits)

"""Finds why a reload must be refused: a holding or an order that the new tables would orphan."""

from collections.abc import Iterable

from strikegate.model.reference import Series
from strikegate.model.table_edits import TableEdits, basis_of
from strikegate.state.apply.holdings import holdings_of
from strikegate.state.state import State


def reload_conflicts(state: State, edits: TableEdits) -> list[str]:
    errors = _accounts(state, edits) + _series(state, edits)
    for component in state.components:
        errors += component.reload_conflicts(edits)
    return errors


def relistings(
    state: State, edits: TableEdits, also: Iterable[str] = ()
) -> dict[str, list[Series]]:
    """The series that are to be listed, in each class in which any may have changed."""
    codes = {*edits.listings, *also}
    if edits.has_new_times:  # Series that are in no table may have new expiries too.
        codes |= {each.class_code for each in state.added_series.values()}
    listings: dict[str, list[Series]] = {}
    for code in sorted(codes):
        rows = edits.listings.get(code)
        if rows is None:
            live = state.classes[code].series if code in state.classes else {}
            rows = [state.table_series[each] for each in live if _is_from_a_table(state, each)]
        listings[code] = [each for each in rows if each.symbol not in state.delisted]
    for each in state.added_series.values() if listings else ():
        if each.class_code in listings:
            listings[each.class_code].append(each)
    return listings


def _is_from_a_table(state: State, symbol: str) -> bool:
    return symbol in state.table_series and symbol not in state.delisted


def _accounts(state: State, edits: TableEdits) -> list[str]:
    accounts = {spec.name: spec for spec in edits.accounts}
    errors = []
    for name in [*accounts, *edits.gone_accounts]:
        account = state.accounts.get(name)
        if account is None:
            continue
        working = any(
            each.open_buy_qty or each.open_sell_qty for each in account.positions.values()
        )
        if name not in accounts:
            if held := holdings_of(account):
                errors.append(f"account {name} is no longer listed, but holds {held[0].asset}")
            elif working:
                errors.append(f"account {name} is no longer listed, but has live orders")
        elif working and accounts[name].participant != account.participant.name:
            errors.append(f"account {name} has changed participant, but has live orders")
        elif account.is_omnibus and not accounts[name].omnibus:
            both = [symbol for symbol, each in account.positions.items() if each.offset]
            if both:
                errors.append(
                    f"account {name} is no longer omnibus, but is both long and short {both[0]}; "
                    "close those out first"
                )
    return errors


def _series(state: State, edits: TableEdits) -> list[str]:
    classes = state.added_classes | {spec.code: spec for spec in edits.new.classes}
    listings = relistings(state, edits)
    listed = {each.symbol: each for specs in listings.values() for each in reversed(specs)}
    old = [state.classes[code] for code in listings if code in state.classes]
    rebased = {
        each.code
        for each in old
        if each.code in classes and basis_of(classes[each.code]) != basis_of(each.spec)
    }
    errors = []
    for symbol, series in [each for option_class in old for each in option_class.series.items()]:
        spec, was = listed.get(symbol), series.option_class.spec
        now = classes.get(spec.class_code) if spec else None
        if spec is None or now is None:
            change = "is no longer listed"
        elif spec is not series.spec and contract_of(spec) != contract_of(series.spec):
            change = "has a new class, type, strike, size or month"
        elif was.code in rebased:
            change = "has a new rulebook, underlying, currency or settlement"
        else:
            continue
        user = next((name for name, each in series.positions.items() if not each.is_empty()), None)
        if user is not None:
            errors.append(
                f"series {symbol} {change}, but {user} has a position or live order in it"
            )
    return errors


def contract_of(spec: Series) -> tuple[object, ...]:
    return spec.class_code, spec.is_call, spec.strike, spec.contract_size, spec.month

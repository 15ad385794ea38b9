"""Finds why a reload must be refused: a holding or an order that the new tables would orphan."""

from strikegate.model.reference import Series
from strikegate.model.table_edits import TableEdits, basis_of, contract_of
from strikegate.state.apply.holdings import holdings_of
from strikegate.state.state import State


def reload_conflicts(state: State, edits: TableEdits) -> list[str]:
    errors = _accounts(state, edits) + _series(state, edits)
    for component in state.components:
        errors += component.reload_conflicts(edits)
    return errors


def rows_with_new_contracts(state: State, edits: TableEdits) -> list[Series]:
    """Those of the table, and new ones for series that are listed already on other terms."""
    later: dict[str, Series] = edits.later.series
    return edits.series + [
        later[symbol]
        for symbol in sorted(later.keys() & state.added_series.keys())
        if symbol not in state.delisted
        and contract_of(later[symbol]) != contract_of(state.added_series[symbol])
    ]


def _accounts(state: State, edits: TableEdits) -> list[str]:
    accounts = {spec.name: spec for spec in edits.accounts}
    errors = []
    for name in [*accounts, *edits.gone_accounts]:
        account = state.accounts.get(name)
        if account is None:
            continue
        working = any(each.has_orders() for each in account.positions.values())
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
    wanted: dict[str, Series | None] = {}
    for code in edits.rebased:
        if code in state.classes:
            wanted.update(
                {symbol: each.spec for symbol, each in state.classes[code].series.items()}
            )
    wanted.update({symbol: state.added_series.get(symbol) for symbol in edits.gone_series})
    for row in rows_with_new_contracts(state, edits):
        if row.symbol not in state.delisted:
            wanted[row.symbol] = row
    errors = []
    for symbol, spec in wanted.items():
        series = state.series.get(symbol)
        if series is None:
            continue
        now = classes.get(spec.class_code) if spec else None
        if spec is None or now is None:
            change = "is no longer listed"
        elif contract_of(spec) != contract_of(series.spec):
            change = "has a new class, type, strike, size or month"
        elif basis_of(now) != basis_of(series.option_class.spec):
            change = "has a new rulebook, underlying, currency or settlement"
        else:
            continue
        user = next((name for name, each in series.positions.items() if not each.is_empty()), None)
        if user is not None:
            errors.append(
                f"series {symbol} {change}, but {user} has a position or live order in it"
            )
    return errors

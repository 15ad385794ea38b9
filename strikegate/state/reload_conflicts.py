"""Finds why a reload must be refused: a holding or an order that the new tables would orphan."""

from strikegate.model.reference import OptionClass, Reference, Series
from strikegate.state.apply.holdings import holdings_of
from strikegate.state.state import State


def reload_conflicts(state: State, reference: Reference) -> list[str]:
    errors = _accounts(state, reference)
    if not keeps_listings(state.reference, reference):
        errors += _series(state, reference)
    for component in state.components:
        errors += component.reload_conflicts(reference)
    return errors


def keeps_listings(old: Reference, new: Reference) -> bool:
    """Whether every series stays the same contract, so that a reload need not go through them."""
    return (
        old.series == new.series
        and old.rulebooks == new.rulebooks
        and old.calendar_days == new.calendar_days
        and [(each.code, each.standard_class, _basis_of(each)) for each in old.classes]
        == [(each.code, each.standard_class, _basis_of(each)) for each in new.classes]
    )


def _accounts(state: State, reference: Reference) -> list[str]:
    accounts = {spec.name: spec for spec in reference.accounts}
    errors = []
    for name, account in state.accounts.items():
        if accounts.get(name) == account.spec:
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


def _series(state: State, reference: Reference) -> list[str]:
    classes = state.added_classes | {spec.code: spec for spec in reference.classes}
    in_tables = {
        each.symbol: each for each in reference.series if each.symbol not in state.delisted
    }
    listed = state.added_series | in_tables
    rebased = {
        code
        for code, each in state.classes.items()
        if code in classes and _basis_of(classes[code]) != _basis_of(each.spec)
    }
    errors = []
    for symbol, series in state.series.items():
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


def _basis_of(spec: OptionClass) -> tuple[str, ...]:
    return spec.rulebook, spec.underlying, spec.currency, spec.settlement


def contract_of(spec: Series) -> tuple[object, ...]:
    return spec.class_code, spec.is_call, spec.strike, spec.contract_size, spec.month

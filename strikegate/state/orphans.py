"""Finds what a change of the tables would leave without an owner or a meaning."""

from strikegate.market.reference import Reference, Series
from strikegate.state.holdings import holdings_of
from strikegate.state.state import State


def orphans(state: State, reference: Reference) -> list[str]:
    faults = _accounts(state, reference) + _series(state, reference)
    for part in state.parts:
        faults += part.objections(reference)
    return faults


def _accounts(state: State, reference: Reference) -> list[str]:
    accounts = {terms.name: terms for terms in reference.accounts}
    faults = []
    for name, account in state.accounts.items():
        working = any(each.buying or each.selling for each in account.positions.values())
        if name not in accounts:
            if held := holdings_of(account):
                faults.append(f"account {name} is no longer listed, but holds {held[0].asset}")
            elif working:
                faults.append(f"account {name} is no longer listed, but has live orders")
        elif working and accounts[name].participant != account.participant.name:
            faults.append(f"account {name} has changed participant, but has live orders")
    return faults


def _series(state: State, reference: Reference) -> list[str]:
    classes = state.added_classes | {terms.code: terms for terms in reference.classes}
    in_tables = {
        each.symbol: each for each in reference.series if each.symbol not in state.delisted
    }
    listed = state.added_series | in_tables
    faults = []
    for symbol, series in state.series.items():
        user = next((name for name, each in series.positions.items() if not each.is_empty()), None)
        if user is None:
            continue
        terms, was = listed.get(symbol), series.option_class.terms
        now = classes.get(terms.class_code) if terms else None
        if terms is None or now is None:
            change = "is no longer listed"
        elif _contract(terms) != _contract(series.terms):
            change = "has a new class, type, strike, size or month"
        elif (now.rulebook, now.underlying, now.currency, now.settlement) != (
            was.rulebook,
            was.underlying,
            was.currency,
            was.settlement,
        ):
            change = "has a new rulebook, underlying, currency or settlement"
        else:
            continue
        faults.append(f"series {symbol} {change}, but {user} has a position or live order in it")
    return faults


def _contract(terms: Series) -> tuple[object, ...]:
    return terms.class_code, terms.is_call, terms.strike, terms.contract_size, terms.month

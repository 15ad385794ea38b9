"""What differs between two loads of the tables, so that a reload can leave the rest alone.

It reads no live state, so a thread can work it out while trading goes on.
"""

from itertools import chain

from msgspec.structs import asdict, replace

from strikegate.model.events import KeptRows
from strikegate.model.reference import Account, OptionClass, Prices, Reference, Series


class TableEdits:
    def __init__(self, old: Reference, new: Reference) -> None:
        self.old, self.new = old, new
        self.accounts: list[Account] = []
        """Those that are new or edited."""
        self.gone_accounts: list[str] = []
        self.series: list[Series] = []
        self.gone_series: list[str] = []
        self.listings: dict[str, list[Series]] = {}
        """All the new rows of each class in which a series may have changed."""
        self.series_prices: tuple[Prices, ...] = ()
        """Only the figures that were edited."""
        self.gone_deltas: list[str] = []
        self.has_new_times = (old.rulebooks, old.calendar_days) != (
            new.rulebooks,
            new.calendar_days,
        )
        self.underlyings = _edited(old.underlyings, new.underlyings)
        if old.accounts != new.accounts:
            accounts = {each.name: each for each in old.accounts}
            self.accounts = [each for each in new.accounts if accounts.pop(each.name, None) != each]
            self.gone_accounts = list(accounts)
        self._compare_series()
        if old.series_prices != new.series_prices:
            self.series_prices = _edited(old.series_prices, new.series_prices)
            kept = {each.symbol for each in new.series_prices if each.delta is not None}
            self.gone_deltas = [
                each.symbol
                for each in old.series_prices
                if each.delta is not None and each.symbol not in kept
            ]

    def _compare_series(self) -> None:
        old, new = self.old, self.new
        bases = [
            {(each.code, each.standard_class, basis_of(each)) for each in tables.classes}
            for tables in (old, new)
        ]
        rebased = {code for code, _, _ in bases[0] ^ bases[1]}
        if old.series == new.series and not rebased:
            return
        before, after = _by_class(old.series), _by_class(new.series)
        for code in sorted(before.keys() | after.keys() | rebased):
            if code in rebased or before.get(code) != after.get(code):
                self.listings[code] = after.get(code, [])
        rows = {each.symbol: each for code in self.listings for each in before.get(code, ())}
        for listing in self.listings.values():
            self.series += [each for each in listing if rows.pop(each.symbol, None) != each]
        self.gone_series = list(rows)


def spliced(old: Reference, fresh: Reference, kept: dict[str, tuple[KeptRows, ...]]) -> Reference:
    """Put the rows that were kept of the old tables among the fresh ones."""
    tables = {}
    for name, runs in kept.items():
        old_rows, fresh_rows, parts, taken = getattr(old, name), getattr(fresh, name), [], 0
        for run in runs:
            parts += [fresh_rows[taken : run.after], old_rows[run.start : run.end]]
            taken = run.after
        is_one_run = len(runs) == 1 and not fresh_rows  # If that is all of it, nothing is copied.
        tables[name] = parts[1] if is_one_run else tuple(chain(*parts, fresh_rows[taken:]))
    return replace(fresh, **tables)


def basis_of(spec: OptionClass) -> tuple[str, ...]:
    return spec.rulebook, spec.underlying, spec.currency, spec.settlement


def _by_class(rows: tuple[Series, ...]) -> dict[str, list[Series]]:
    classes: dict[str, list[Series]] = {}
    for each in rows:
        classes.setdefault(each.class_code, []).append(each)
    return classes


def _edited(old: tuple[Prices, ...], new: tuple[Prices, ...]) -> tuple[Prices, ...]:
    before = {prices.symbol: prices for prices in old}
    edits = []
    for prices in new:
        was = before.pop(prices.symbol, None)
        if was is None:
            edits.append(prices)
        elif was != prices:
            figures = {k: v for k, v in asdict(prices).items() if v != getattr(was, k)}
            edits.append(Prices(prices.symbol, **figures))
    return tuple(edits)

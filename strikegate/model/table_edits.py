"""What differs between two loads of the tables, so that a reload can leave the rest alone.

It reads no live state, so a thread can work it out while trading goes on.
"""

from itertools import chain

from msgspec.structs import asdict, replace

from strikegate.model.events import KeptRows, LaterRows
from strikegate.model.reference import Account, OptionClass, Prices, Reference, Series

_ACCOUNT_LIMITS = ("limits", "class_limits", "self_match", "disclaimer", "pre_trade_margin")


class TableEdits:
    """Its own lists have the edits that may have to be refused, and `later` has the rest."""

    def __init__(self, old: Reference, new: Reference) -> None:
        self.old, self.new = old, new
        self.later = LaterRows()
        self.accounts: list[Account] = []
        self.gone_accounts: list[str] = []
        self.series: list[Series] = []
        """Those with a new contract."""
        self.gone_series: list[str] = []
        self.gone_deltas: list[str] = []
        self.has_new_times = (old.rulebooks, old.calendar_days) != (
            new.rulebooks,
            new.calendar_days,
        )
        self.has_new_rows = old.accounts != new.accounts or old.series != new.series
        bases = [{(e.code, e.standard_class, basis_of(e)) for e in t.classes} for t in (old, new)]
        self.rebased = sorted({code for code, _, _ in bases[0] ^ bases[1]})
        """The classes that have come or gone, or are on something else."""
        if old.accounts != new.accounts:
            self._compare_accounts()
        if old.series != new.series:
            self._compare_series()
        self._compare_prices()

    def _compare_accounts(self) -> None:
        before = {each.name: each for each in self.old.accounts}
        for spec in self.new.accounts:
            was = before.pop(spec.name, None)
            if was is not None and differ(was, spec, _ACCOUNT_LIMITS):
                self.accounts.append(spec)
            elif was != spec:
                self.later.accounts[spec.name] = spec
        self.gone_accounts = list(before)

    def _compare_series(self) -> None:
        before = {each.symbol: each for each in self.old.series}
        for spec in self.new.series:
            was = before.pop(spec.symbol, None)
            if was is None or (was != spec and contract_of(was) == contract_of(spec)):
                self.later.series[spec.symbol] = spec
            elif was != spec:
                self.series.append(spec)
        self.gone_series = list(before)

    def _compare_prices(self) -> None:
        old, new, later = self.old, self.new, self.later
        later.underlyings = _edited(old.underlyings, new.underlyings)
        if old.series_prices != new.series_prices:
            later.prices = _edited(old.series_prices, new.series_prices)
            kept = {each.symbol for each in new.series_prices if each.delta is not None}
            self.gone_deltas = [
                each.symbol
                for each in old.series_prices
                if each.delta is not None and each.symbol not in kept
            ]
        bands = {each.code: _band_terms(each) for each in old.classes}
        for each in new.classes if old.classes else ():
            if old.rulebooks != new.rulebooks or bands.get(each.code) != _band_terms(each):
                later.bands[each.code] = None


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


def contract_of(spec: Series) -> tuple[object, ...]:
    return spec.class_code, spec.is_call, spec.strike, spec.contract_size, spec.month


def differ(
    was: OptionClass | Account, now: OptionClass | Account, but_for: tuple[str, ...]
) -> bool:
    return was != now and was != replace(now, **{name: getattr(was, name) for name in but_for})


def _band_terms(spec: OptionClass) -> tuple[object, ...]:
    """The last two bound the net price of a combination."""
    return spec.max_fluctuation, spec.tick, spec.cabinet


def _edited(old: tuple[Prices, ...], new: tuple[Prices, ...]) -> dict[str, Prices]:
    before = {prices.symbol: prices for prices in old}
    edits = {}
    for prices in new:
        was = before.pop(prices.symbol, None)
        if was is None:
            edits[prices.symbol] = prices
        elif was != prices:
            figures = {k: v for k, v in asdict(prices).items() if v != getattr(was, k)}
            edits[prices.symbol] = Prices(prices.symbol, **figures)
    return edits

"""Finds which rows of the long tables a reload changes, so that its step can leave the rest.

It reads no live state, so a thread can do it while trading goes on.
"""

from collections.abc import Iterable
from typing import Any

from msgspec.structs import replace

from strikegate.model.events import KeptRows, ReferenceLoaded, TablesReloaded
from strikegate.model.months import add_months
from strikegate.model.reference import Reference, Series
from strikegate.model.table_edits import TableEdits, spliced

# Each with the field that names a row.
LONG_TABLES = {
    "series": "symbol",
    "series_prices": "symbol",
    "risk_arrays": "symbol",
    "accounts": "name",
    "span": "name",
}


class TableChanges:
    def __init__(
        self, old: Reference, new: Reference, added: Iterable[Series], now_ns: int
    ) -> None:
        """`added` are the series that are in no table."""
        self.old = old
        self._kept: dict[str, tuple[KeptRows, ...]] = {}
        self._fresh: dict[str, tuple[Any, ...]] = {}
        new = replace(new, series=_in_their_decade(new.series, (*old.series, *added), now_ns))
        tables = {name: self._compare(name, getattr(new, name)) for name in LONG_TABLES}
        self.new = replace(new, **tables)
        """It shares with `old` each row, and each table, that is the same."""
        self.edits = TableEdits(old, self.new)

    def detach(self) -> None:
        """Let go of the rows that have not changed, to be sent to another process."""
        self.old = self.edits.old = self.edits.new = self.new = replace(self.new, **self._fresh)

    def attach(self, old: Reference) -> None:
        """Take them again, from that process's own copy of the old tables."""
        self.old = self.edits.old = old
        self.new = self.edits.new = spliced(old, self.new, self._kept)

    def event(self, most_rows: int, in_parts: bool = False) -> ReferenceLoaded | TablesReloaded:
        """It leaves out the old rows of a table with more than `most_rows`, unless that is 0."""
        kept = {
            name: runs
            for name, runs in self._kept.items()
            # A row of `span` is a whole file.
            if most_rows and runs and (name == "span" or len(getattr(self.new, name)) > most_rows)
        }
        if not (kept or in_parts):
            return ReferenceLoaded(self.new)
        fresh = replace(self.new, **{name: self._fresh[name] for name in kept})
        return TablesReloaded(fresh, kept, in_parts)

    def _compare(self, table: str, new: tuple[Any, ...]) -> tuple[Any, ...]:
        old, key = getattr(self.old, table), LONG_TABLES[table]
        places = {getattr(row, key): place for place, row in enumerate(old)}
        rows: list[Any] = []
        fresh: list[Any] = []
        runs: list[KeptRows] = []
        for row in new:
            place = places.pop(getattr(row, key), None)
            if place is None or old[place] != row:
                fresh.append(row)
                rows.append(row)
                continue
            if runs and runs[-1].after == len(fresh) and runs[-1].end == place:
                runs[-1].end += 1
            else:
                runs.append(KeptRows(len(fresh), place, place + 1))
            rows.append(old[place])
        self._kept[table], self._fresh[table] = tuple(runs), tuple(fresh)
        return old if len(runs) <= 1 and not fresh and len(rows) == len(old) else tuple(rows)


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

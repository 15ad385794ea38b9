"""Reads the tables for a reload and finds what has changed, in another process if they are long.

A thread would not do for those. Whenever it built or freed a collection of 100,000 rows, it would
keep the interpreter from trading for tens of milliseconds.
"""

import gc
import sys
from pathlib import Path
from typing import Any, NamedTuple, NoReturn

from msgspec.structs import replace

from strikegate.codecs.tables.locale_detection import FormatOverrides
from strikegate.config import loading
from strikegate.errors import JournalError, StrikegateError
from strikegate.model.reference import Reference, Series
from strikegate.server.follower_process import (
    FollowerProcess,
    answer,
    check_version,
    gateway_requests,
)
from strikegate.trading.table_changes import LONG_TABLES, TableChanges

MOST_ROWS_IN_A_THREAD = 10_000
_ROWS_SENT_AT_ONCE = 250


class TableReading(NamedTuple):
    path: Path
    options: FormatOverrides
    now_ns: int


class _TheRest(NamedTuple):
    reference: Reference
    rows_sent: int


def read_changes(
    reading: TableReading, old: Reference, added: list[Series]
) -> tuple[TableChanges, list[str]]:
    """Call in a thread. `added` are the series in no table. Also returns the tables' warnings."""
    if sum(len(getattr(old, name)) for name in LONG_TABLES) <= MOST_ROWS_IN_A_THREAD:
        return _compare(reading, old, added)
    process = FollowerProcess(__name__, reading.path.parent, reading, may_idle=False)
    tables = {name: getattr(old, name) for name in LONG_TABLES} | {"": added}
    try:
        for name, rows in tables.items():
            for first in range(0, len(rows), _ROWS_SENT_AT_ONCE):
                process.ask((name, rows[first : first + _ROWS_SENT_AT_ONCE]))
        rest = replace(old, **dict.fromkeys(LONG_TABLES, ()))
        found = process.ask(_TheRest(rest, sum(map(len, tables.values()))))
    except JournalError as error:
        raise JournalError(f"the tables could not be read: {error}") from None
    finally:
        process.close()
    if isinstance(found, StrikegateError):
        raise found
    assert isinstance(found, tuple)
    changes, warnings = found
    changes.attach(old)
    # This makes every object old at once. To collect a young table would be to go through it.
    gc.freeze()
    gc.unfreeze()
    return changes, warnings


def _compare(
    reading: TableReading, old: Reference, added: list[Series]
) -> tuple[TableChanges, list[str]]:
    new, warnings = loading.load_reference(reading.path, reading.now_ns, reading.options)
    return TableChanges(old, new, added, reading.now_ns), list(warnings)


def _serve(version: str, _: str) -> NoReturn:
    """Take the old tables' rows, and answer the rest of them with the changes or an error."""
    gc.disable()  # It lives for one reload.
    requests = gateway_requests()
    reading = requests.get()
    assert isinstance(reading, TableReading)
    rows: dict[str, list[Any]] = {name: [] for name in (*LONG_TABLES, "")}
    while True:
        request = requests.get()
        if not isinstance(request, _TheRest):
            assert isinstance(request, tuple)
            rows[request[0]] += request[1]
            answer(None)
            continue
        old = replace(request.reference, **{name: tuple(rows[name]) for name in LONG_TABLES})
        try:
            check_version(version)
            if request.rows_sent != sum(map(len, rows.values())):  # This is a second process.
                raise JournalError("the tables could not be read: their process was killed")
            changes, warnings = _compare(reading, old, rows[""])
        except StrikegateError as error:
            answer(error)
        else:
            changes.detach()
            answer((changes, warnings))


if __name__ == "__main__":
    # Under its own name, so that the classes that it unpickles are the ones that it checks for.
    from strikegate.server import table_reader

    table_reader._serve(*sys.argv[1:])

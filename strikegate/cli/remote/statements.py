"""A clearer's table of holdings, as the rows of a request."""

from pathlib import Path

from strikegate.cli.output import print_warnings
from strikegate.codecs.tables.faults import Faults
from strikegate.codecs.tables.reading import read_table
from strikegate.config.account_tables import HOLDINGS
from strikegate.market.numbers import show


def read_statement(path: Path) -> list[dict[str, str]]:
    faults = Faults()
    rows = read_table(path, HOLDINGS, faults) or []
    faults.raise_any()
    print_warnings(faults.warnings)
    return [row.values | {"quantity": show(row.values["quantity"])} for row in rows]

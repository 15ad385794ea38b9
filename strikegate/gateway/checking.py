"""Judges a file of requests offline: a table of orders and quotes, or a FIX log."""

import re
from collections.abc import Callable, Iterator
from pathlib import Path

from strikegate.codecs.fix.errors import GarbledError
from strikegate.codecs.fix.message import decode
from strikegate.codecs.fixlog import FixLog
from strikegate.codecs.tables.faults import Faults
from strikegate.codecs.tables.habits import Spelling
from strikegate.codecs.tables.reading import open_table
from strikegate.config.loading import Deployment
from strikegate.config.order_table import ORDERS, OrderReader, missing_columns, request_id
from strikegate.gateway.findings import Finding, finding
from strikegate.gateway.plugins import load_rules
from strikegate.trading.offline import OfflineDesk

_REQUEST = re.compile(rb"(?:^|\x01)35=[DFGSiZq]\x01")


def holds_fix(log: FixLog) -> bool:
    """A table may quote FIX messages in a column, so its headings are looked for first."""
    first_line = log.start().lstrip().partition("\n")[0][:2000]
    headings = sum(bool(ORDERS.column_headed(cell)) for cell in re.split("[,;\t|]", first_line))
    return headings < 3 and log.has_messages()


class FileCheck:
    """After a fault it goes on reading, to find the others, but judges no more."""

    def __init__(
        self, deployment: Deployment, label: str, faults: Faults, *, each: bool, every_reason: bool
    ) -> None:
        self._deployment = deployment
        self._label, self._faults = label, faults
        self._keep, self._every_reason = not each, every_reason
        rules = load_rules(deployment.settings.gateway.validators)
        self._desk = OfflineDesk(
            deployment.reference, deployment.holdings, deployment.start_ns, rules
        )
        self.progress: Callable[[], float] = lambda: 0.0
        """The share of the file that has been read."""

    def table(self, path: Path, spelling: Spelling) -> Iterator[Finding]:
        faults, reader = self._faults, OrderReader(self._deployment.reference)
        with open_table(path, ORDERS, faults, spelling, self._label) as table:
            if table is None:
                return
            if missing := missing_columns(table.columns):
                for name in missing:
                    faults.error(table.heading_place, f"the column {name} is missing")
                return
            self.progress = table.progress
            for row in table:
                request = reader.command(row)
                if request is not None and not faults.count:
                    refusals = self._desk.judge(
                        request, keep=self._keep, every_reason=self._every_reason
                    )
                    yield finding(request_id(row), refusals)

    def log(self, log: FixLog) -> Iterator[Finding]:
        from strikegate.gateway.log_requests import LogJudge  # A table needs none of FIX.

        self.progress = log.progress
        sessions = self._deployment.settings.sessions
        judge = LogJudge(self._desk, sessions, keep=self._keep, every_reason=self._every_reason)
        requests = 0
        for entry in log:
            place, is_request = f"{self._label}, line {entry.line}", _REQUEST.search(entry.raw)
            requests += bool(is_request)
            if is_request and entry.cut_short:
                self._faults.error(place, "the message ends before its BodyLength(9) says")
            try:
                message = decode(entry.raw, lenient=True)
            except GarbledError as error:
                if is_request:
                    self._faults.error(place, str(error))
                continue
            if not self._faults.count:
                yield from judge.findings(message, entry.line)
        if not requests:
            self._faults.warn(self._label, "the log has no orders or quotes")

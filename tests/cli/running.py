"""Runs the command line in this process."""

import csv
import io
import sys
from contextlib import redirect_stderr, redirect_stdout
from dataclasses import dataclass
from unittest.mock import patch

from strikegate.cli.main import main


@dataclass
class Ran:
    status: int
    out: str
    err: str

    def column(self, name: str) -> list[str]:
        return [row[name] for row in csv.DictReader(io.StringIO(self.out))]

    def verdicts(self) -> list[str]:
        pairs = zip(self.column("reason"), self.column("verdict"), strict=True)
        return [reason or verdict for reason, verdict in pairs]


def run(*arguments: object) -> Ran:
    out, err, status = io.StringIO(), io.StringIO(), 0
    argv = ["strikegate", *map(str, arguments)]
    with patch.object(sys, "argv", argv), redirect_stdout(out), redirect_stderr(err):
        try:
            main()
        except SystemExit as ended:
            status = ended.code
    return Ran(status, out.getvalue(), err.getvalue())

"""The index's process: it answers the gateway's questions, and between them reads the journal."""

import gc
import sqlite3
import sys
from pathlib import Path
from typing import Any, NoReturn

from strikegate.errors import InputError, JournalError
from strikegate.lookup.answers import findings
from strikegate.lookup.indexer import Indexer
from strikegate.lookup.questions import LookupQuestion
from strikegate.lookup.rows import IndexedPage
from strikegate.server.follower_process import answer, check_version, gateway_requests
from strikegate.server.follower_rests import with_rests

_SLICE_SECONDS = 0.02
CATCH_UP_SECONDS = 0.5
"""How long a question waits for an index that is nearly up to date."""
_NEARLY_RECORDS = 5000


class IndexKeeper:
    """Opens the index when it is needed, and replaces one that proves to be damaged."""

    def __init__(self, journal_dir: Path, index_dir: Path) -> None:
        self.has_work = False
        self._directories = journal_dir, index_dir
        self._indexer: Indexer | None = None
        self._failure: Exception | None = None

    def reply(self, up_to: int, question: LookupQuestion) -> IndexedPage[Any]:
        try:
            return self._reply(up_to, question)
        except sqlite3.DatabaseError as error:
            if self._indexer is None or isinstance(error, sqlite3.OperationalError):
                raise
            self._indexer.start_afresh()
            return self._reply(up_to, question)

    def work(self) -> None:
        """Do a slice. After a failure it rests, and the next question is told of it."""
        assert self._indexer is not None
        try:
            self.has_work = self._indexer.advance(_SLICE_SECONDS)
        except Exception as error:
            self.has_work, self._failure = False, error

    def drop(self) -> None:
        """Go back to the last commit."""
        indexer, self._indexer, self.has_work = self._indexer, None, False
        if indexer is not None:
            indexer.close()

    def _reply(self, up_to: int, question: LookupQuestion) -> IndexedPage[Any]:
        failure, self._failure = self._failure, None
        if failure is not None:
            raise failure
        indexer = self._indexer = self._indexer or Indexer(*self._directories)
        indexer.aim(up_to)
        is_near = indexer.coverage().behind <= _NEARLY_RECORDS
        self.has_work = indexer.advance(CATCH_UP_SECONDS if is_near else _SLICE_SECONDS)
        return findings(indexer, question)


def _serve(version: str, directory: str) -> NoReturn:
    """Answer each question with its findings, or else with whether it was at fault, and why."""
    requests = gateway_requests()
    index_dir = requests.get()
    assert isinstance(index_dir, Path)
    keeper = IndexKeeper(Path(directory), index_dir)
    gc.freeze()  # So that no collection in the middle of an answer walks the modules.
    while True:
        with with_rests():
            while keeper.has_work and requests.empty():
                keeper.work()
        request = requests.get()
        assert isinstance(request, tuple)
        try:
            check_version(version)
            answer(keeper.reply(*request))
        except InputError as error:
            answer((True, str(error)))
        except Exception as error:
            keeper.drop()
            is_known = isinstance(error, JournalError | sqlite3.Error | OSError)
            answer((False, str(error) if is_known else f"{type(error).__name__}: {error}"))


if __name__ == "__main__":
    _serve(*sys.argv[1:])

"""Tells what has been added to buckets of text since they were saved, at no cost to adding."""

from collections.abc import Iterator
from typing import Final

_RUN: Final = 256


class SavedLengths:
    """For buckets that only ever grow at their ends."""

    def __init__(self) -> None:
        # By its first bucket, each run that held anything. On a quiet day few do.
        self._lengths: dict[int, list[int]] = {}

    def is_marked(self) -> bool:
        return len(self._lengths) > 0

    def mark(self, buckets: list[str]) -> None:
        for first in range(0, len(buckets), _RUN):
            run = buckets[first : first + _RUN]
            if run.count("") < len(run):
                self._lengths[first] = [len(bucket) for bucket in run]

    def texts(self, buckets: list[str], whole: bool) -> Iterator[str]:
        """All that the buckets hold, or only what is new, a run of them at a time."""
        for number in range(run_count(buckets)):
            if text := self.text(buckets, number, whole):
                yield text

    def text(self, buckets: list[str], number: int, whole: bool) -> str:
        first = number * _RUN
        run = buckets[first : first + _RUN]
        if not whole and first in self._lengths:
            run = _ends(run, self._lengths[first])
        return "".join(run)


def run_count(buckets: list[str]) -> int:
    return -(-len(buckets) // _RUN)


def _ends(buckets: list[str], lengths: list[int]) -> list[str]:
    return [buckets[at][lengths[at] :] for at in range(len(buckets))]

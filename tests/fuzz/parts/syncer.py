"""`_syncer.c`: any run of records leaves the files that `SegmentWriter.write` leaves."""

import errno
import tempfile
from pathlib import Path

from strikegate.journal.disk import Disk
from strikegate.journal.segment_writer import SegmentWriter
from tests.fuzz.choices import Choices

MAX_INPUT_BYTES = 60
SEEDS = [bytes(range(start, 60 + start, step)) for start in range(3) for step in (1, 7)]
# Syncs to memory take no time.
FOLDER = "/dev/shm" if Path("/dev/shm").is_dir() else None


def files_in(directory: Path) -> dict[str, bytes]:
    return {path.name: path.read_bytes() for path in directory.iterdir()}


def outcome_of(thread, wait_ms: int) -> int:
    while (outcome := thread.collect(wait_ms)) == -1:
        wait_ms = 1000
    assert thread.collect(0) == -1
    return outcome


def prepare(builder):
    native = builder.build("journal/_syncer.c")

    def check(data: bytes) -> None:
        choices, thread = Choices(data), native.SyncThread()
        padding_bytes = choices.pick([0, 1, 5000])
        with tempfile.TemporaryDirectory(dir=FOLDER) as name:
            folders = Path(name, "ours"), Path(name, "twins")
            ours, twins = (
                SegmentWriter(Disk(), each, True, 1 << 30, padding_bytes) for each in folders
            )
            for folder, writer in zip(folders, (ours, twins), strict=True):
                folder.mkdir()
                writer.start(1)
            number = 0
            while choices.any_left():
                if choices.below(8) == 0:
                    thread.start(-1, 0, choices.take(2), b"", b"", b"", b"note")
                    assert outcome_of(thread, 0) == errno.EBADF
                number += 1
                payload = choices.take(choices.below(4)) * choices.pick([1, 100, 9000, 30_000])
                thread.start(*ours.plan(number, payload))
                twins.write(number, payload)
                assert outcome_of(thread, choices.below(2)) == 0
                ours.confirm()
                assert files_in(folders[0]) == files_in(folders[1])
            ours.close()
            twins.close()

    return check

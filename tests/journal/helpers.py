import asyncio
from collections.abc import Callable

from strikegate.journal.file import Sizes

SMALL = Sizes(
    segment_bytes=2_000,
    padding_bytes=700,
    min_snapshot_interval_bytes=3_000,
    max_snapshot_interval_bytes=9_000,
)


def payload(number: int, size: int = 100) -> bytes:
    return (b"record %d;" % number * size)[:size]


def numbered(first: int, last: int, size: int = 100) -> list[tuple[int, bytes]]:
    return [(number, payload(number, size)) for number in range(first, last + 1)]


def fill(store, count: int, size: int = 100) -> None:
    durable = []
    for _ in range(count):
        store.append(payload(store.last_number + 1, size), lambda: durable.append(True))
    assert len(durable) == count


async def until(condition: Callable[[], object], seconds: float = 60) -> None:
    async with asyncio.timeout(seconds):
        while not condition():
            await asyncio.sleep(0.01)

"""Collections in many small tables. A dict grows in one step: for 60 ms at 700,000 entries."""

from collections import deque
from collections.abc import Iterator
from typing import Final, Generic, TypeVar

Key = TypeVar("Key")
Value = TypeVar("Value")

_HASHED_SHARDS: Final = 251
_BLOCK_BITS: Final = 9
_MOST_SKIPPED: Final = 5000


class Sharded(Generic[Key, Value]):
    """As much of a dict as the routed orders need. Keys that are order ids come oldest first."""

    def __init__(self) -> None:
        self._shards: dict[int, dict[Key, Value]] = {}
        self._count = 0

    def __len__(self) -> int:
        return self._count

    def __contains__(self, key: Key) -> bool:
        shard = self._shards.get(_shard_of(key))
        return shard is not None and key in shard

    def __getitem__(self, key: Key) -> Value:
        return self._shards[_shard_of(key)][key]

    def __setitem__(self, key: Key, value: Value) -> None:
        number = _shard_of(key)
        shard = self._shards.get(number)
        if shard is None:
            shard = self._shards[number] = {}
        self._count += key not in shard
        shard[key] = value

    def get(self, key: Key) -> Value | None:
        shard = self._shards.get(_shard_of(key))
        return None if shard is None else shard.get(key)

    def remove(self, key: Key) -> None:
        if key not in self:
            raise KeyError(key)
        self.discard(key)

    def discard(self, key: Key) -> None:
        number = _shard_of(key)
        shard = self._shards.get(number)
        if shard is not None and key in shard:
            del shard[key]
            self._count -= 1
            if not shard:
                del self._shards[number]

    def __iter__(self) -> Iterator[Key]:
        """It may change meanwhile. A key that is then added or discarded may or may not come."""
        return self._keys()

    def _keys(self) -> Iterator[Key]:
        for number in sorted(self._shards):
            yield from sorted(self._shards.get(number, ()), key=hash)

    def values(self) -> Iterator[Value]:
        for key in self._keys():
            yield self[key]


class OrderIdQueue:
    """First in, first out, with each id in it once."""

    def __init__(self) -> None:
        self._turns: deque[int] = deque()
        self._ids: Sharded[int, None] = Sharded()

    def __contains__(self, order_id: int) -> bool:
        return order_id in self._ids

    def add(self, order_id: int) -> None:
        if order_id not in self._ids:
            self._ids[order_id] = None
            self._turns.append(order_id)

    def discard(self, order_id: int) -> None:
        self._ids.discard(order_id)

    def first(self) -> int:
        """The next id. It is 0 if there is none, or if very many before it have been discarded."""
        for _ in range(min(_MOST_SKIPPED, len(self._turns))):
            if self._turns[0] in self._ids:
                return self._turns[0]
            self._turns.popleft()
        return 0

    def drop_first(self) -> None:
        self._ids.discard(self._turns.popleft())


def _shard_of(key: object) -> int:
    return key >> _BLOCK_BITS if isinstance(key, int) else hash(key) % _HASHED_SHARDS

"""Reads a fuzzer's bytes as choices. Past their end, every byte is zero."""

EDGES = [0, 256, 10**9, 10**18, 10**19, *(1 << bits for bits in (30, 31, 32, 60, 62, 63, 64, 128))]


class Choices:
    def __init__(self, data: bytes) -> None:
        self._data = data
        self._at = 0

    def any_left(self) -> bool:
        return self._at < len(self._data)

    def take(self, size: int) -> bytes:
        self._at += size
        return self._data[self._at - size : self._at]

    def below(self, limit: int) -> int:
        """For a limit of up to 256."""
        return int.from_bytes(self.take(1)) % limit

    def pick(self, options):
        return options[self.below(len(options))]

    def integer(self) -> int:
        """Of either sign and any size, and often beside a limit of some representation."""
        kind = self.below(8)
        if kind < 4:
            return int.from_bytes(self.take(self.pick([1, 2, 4, 7, 8, 9, 20])), signed=kind > 1)
        edge = 10 ** self.below(22) if kind < 6 else self.pick(EDGES)
        return (edge + self.below(5) - 2) * (-1 if kind % 2 else 1)

    def text(self) -> str:
        """ASCII, Latin-1 or wider, with NUL and lone surrogates."""
        kind, data = self.below(4), self.take(self.below(40))
        if kind < 2:
            return bytes(each & 127 for each in data).decode()
        return data.decode("latin-1") if kind == 2 else data.decode("utf-8", "surrogateescape")

"""Sends requests that were written beforehand over many sessions, which fixload cannot."""

import selectors
import socket
import time
from collections.abc import Iterable, Iterator

from strikegate.codecs.fix.values import format_timestamp
from strikegate.codecs.fix.wire import frame

# fixload's round: the side, the price, and for a cancel how many requests back its order is.
ROUND = (
    ("1", "4.99", 0),
    ("2", "5.01", 0),
    ("1", "4.97", 0),
    ("2", "5.03", 0),
    ("1", "4.95", 0),
    ("1", "", 3),
    ("2", "4.99", 0),
    ("2", "", 4),
    ("1", "5.01", 0),
    ("1", "", 5),
)
REPORTS_A_ROUND = 14
_TRAILER = b"\x0110="
_TEST_REQUEST = b"\x0135=1\x01"
SILENCE_SECONDS = 60

Request = tuple[str, str]


def order(cl_ord_id: str, account: str, symbol: str, side: str, price: str) -> Request:
    return "D", (
        f"1={account}\x0111={cl_ord_id}\x0138=10\x0140=2\x0144={price}\x0154={side}\x01"
        f"55={symbol}\x0159=0\x0160=20270301-02:00:00.000\x01"
    )


def rounds(prefix: str, places: Iterable[tuple[str, str]]) -> Iterator[Request]:
    """One of fixload's rounds for each account and symbol."""
    for turn, (account, symbol) in enumerate(places):
        for number, (side, price, back) in enumerate(ROUND, turn * len(ROUND)):
            if back:
                ids = f"11={prefix}-{number}\x0141={prefix}-{number - back}\x01"
                yield "F", f"{ids}54={side}\x0155={symbol}\x0160=20270301-02:00:00.000\x01"
            else:
                yield order(f"{prefix}-{number}", account, symbol, side, price)


class Sender:
    """Sends its requests in bursts, and keeps two bursts in flight."""

    def __init__(self, comp_id: str, requests: Iterable[Request], burst: int, reports: int) -> None:
        """Each burst of `burst` requests is answered by `reports` messages."""
        header = f"49={comp_id}\x0152={format_timestamp(time.time_ns())}\x0156=STRIKEGATE\x01"
        self.logon = frame("FIX.4.4", "A", 1, header, "98=0\x01108=300\x01141=Y\x01")
        messages = [
            frame("FIX.4.4", kind, number, header, body)
            for number, (kind, body) in enumerate(requests, 2)
        ]
        assert len(messages) % burst == 0
        self.logout = frame("FIX.4.4", "5", len(messages) + 2, header, "")
        self.requests = len(messages)
        self.bursts = [b"".join(messages[at : at + burst]) for at in range(0, len(messages), burst)]
        self.reports = reports
        self.sent = 0
        self.heard = 0
        self._tail = b""

    def connect(self, port: int) -> None:
        self.socket = socket.create_connection(("127.0.0.1", port), SILENCE_SECONDS)
        self.socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        self.socket.sendall(self.logon)
        assert b"\x0135=A\x01" in self.socket.recv(4096)
        self.socket.settimeout(None)

    def top_up(self) -> None:
        while self.sent < min(len(self.bursts), self.heard // self.reports + 2):
            self.socket.sendall(self.bursts[self.sent])
            self.sent += 1

    def hear(self) -> bool:
        """Returns whether all has been answered."""
        chunk = self.socket.recv(1 << 18)
        data = self._tail + chunk
        assert chunk and b"\x0158=" not in data, f"refused: {data[-300:]!r}"
        self.heard += _answers(data) - _answers(self._tail)
        self._tail = data[-len(_TEST_REQUEST) :]
        return self.heard == len(self.bursts) * self.reports


def _answers(data: bytes) -> int:
    return data.count(_TRAILER) - data.count(_TEST_REQUEST)


def drive(port: int, senders: list[Sender]) -> float:
    """Returns requests a second."""
    with selectors.DefaultSelector() as selector:
        for sender in senders:
            sender.connect(port)
            selector.register(sender.socket, selectors.EVENT_READ, sender)
        began = time.perf_counter()
        for sender in senders:
            sender.top_up()
        while selector.get_map():
            ready = selector.select(SILENCE_SECONDS)
            assert ready, "the gateway has stopped answering"
            for key, _ in ready:
                if key.data.hear():
                    selector.unregister(key.fileobj)
                key.data.top_up()
        seconds = time.perf_counter() - began
    for sender in senders:
        # Without a clean Logout, the next Logon would be sent these reports again.
        sender.socket.settimeout(SILENCE_SECONDS)
        sender.socket.sendall(sender.logout)
        while sender.socket.recv(1 << 18):
            pass
        sender.socket.close()
    return sum(sender.requests for sender in senders) / seconds

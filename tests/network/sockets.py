"""A counterparty on a bare socket, which can misbehave as a client library would not."""

import asyncio
import socket
import time
from collections import deque
from contextlib import suppress

from strikegate.network.client import render
from tests.session.rig import cut_messages, enclose, stamp

PATIENCE_SECONDS = 30


class Bare:
    """Reads only when asked, so that what it leaves unread backs up into the sender."""

    def __init__(self, port, name="ALPHA", target="GATE", number=1):
        self.name, self.target, self.number = name, target, number
        self.socket = socket.socket()
        self.socket.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 64 * 1024)
        self.socket.connect(("127.0.0.1", port))
        self.socket.setblocking(False)
        self._messages = deque()
        self._rest = b""

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.socket.close()

    def compose(self, msg_type, fields=(), number=None):
        if number is None:
            number, self.number = self.number, self.number + 1
        header = {
            35: msg_type,
            34: number,
            49: self.name,
            52: stamp(time.time_ns()),
            56: self.target,
        }
        return enclose((render(header) + render(fields)).encode("latin-1"))

    async def write(self, data):
        with suppress(ConnectionError):
            await asyncio.get_running_loop().sock_sendall(self.socket, data)

    async def read(self):
        """The next message's bytes, or None once the other end has closed."""
        async with asyncio.timeout(PATIENCE_SECONDS):
            while not self._messages:
                try:
                    data = await asyncio.get_running_loop().sock_recv(self.socket, 1 << 20)
                except ConnectionError:
                    data = b""
                if not data:
                    return None
                messages, self._rest = cut_messages(self._rest + data)
                self._messages += messages
        return self._messages.popleft()

    async def read_to_end(self):
        return [raw async for raw in self._each()]

    async def _each(self):
        while raw := await self.read():
            yield raw

    async def log_on(self, more=None):
        await self.write(self.compose("A", {98: 0, 108: 600} | (more or {})))
        return await self.read()

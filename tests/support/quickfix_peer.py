"""A real QuickFIX initiator or acceptor for a test to talk to."""

import asyncio
import json
import sys
from collections import defaultdict
from contextlib import asynccontextmanager
from pathlib import Path

from strikegate.codecs.fix.message import decode

PATIENCE_SECONDS = 30
COMMON = {
    "BeginString": "FIX.4.4",
    "NonStopSession": "Y",
    "UseDataDictionary": "N",
    "HeartBtInt": 30,
    "ReconnectInterval": 1,
    "SocketNodelay": "Y",
}


def _pairs(fields):
    return [
        [tag, [_pairs(entry) for entry in value] if isinstance(value, list) else value]
        for tag, value in fields.items()
        if value is not None
    ]


class QuickFix:
    def __init__(self, process):
        self.rejects = []
        """The session Rejects that QuickFIX has sent."""
        self._process = process
        self._events = defaultdict(asyncio.Queue)
        self.reader = asyncio.create_task(self._read())

    async def _read(self):
        async for line in self._process.stdout:
            if line.startswith(b"["):  # its TLS code prints lines of its own
                kind, *text = json.loads(line)
                message = decode(text[0].encode("latin-1"), lenient=True) if text else None
                if kind == "admin out" and message.msg_type == "3":
                    self.rejects.append(message)
                self._events[kind].put_nowait(message)

    async def next(self, kind="in"):
        """The next "logon", "logout", or message: "in", "admin in" or "admin out"."""
        try:
            return await asyncio.wait_for(self._events[kind].get(), PATIENCE_SECONDS)
        except TimeoutError:
            raise AssertionError(f"QuickFIX had no {kind!r}; it rejected {self.rejects}") from None

    async def call(self, *command):
        """Call a method of its Session, such as "logout" or "setNextTargetMsgSeqNum"."""
        self._process.stdin.write(json.dumps(command).encode() + b"\n")
        await self.next("done")

    async def send(self, msg_type, fields):
        """A repeating group is its count tag with a list of mappings."""
        await self.call("send", *_pairs({35: msg_type} | fields))

    async def ask(self, msg_type, fields):
        await self.send(msg_type, fields)
        return await self.next()


@asynccontextmanager
async def quickfix(folder, role, port, *, tls=False, logon=None, **settings):
    """`role` is "initiator" or "acceptor", `settings` are QuickFIX's, `logon` adds fields."""
    dialling = {"SocketConnectHost": "127.0.0.1", "SocketConnectPort": port}
    # This build cannot be bound to one interface, so it is told whom to let in.
    listening = {"AllowedRemoteAddresses": "127.0.0.1", "SocketAcceptPort": port}
    address = dialling if role == "initiator" else listening
    lines = COMMON | {"ConnectionType": role} | address | settings
    path = Path(folder) / f"{settings['SenderCompID']}.cfg"
    path.write_text("[DEFAULT]\n" + "".join(f"{k}={v}\n" for k, v in lines.items()) + "[SESSION]\n")
    # The binding's unthreaded initiator never reconnects after answering a Logout.
    kind = f"Threaded{'SSL' if tls else ''}Socket{role.title()}"
    script = Path(__file__).with_name("quickfix_process.py")
    arguments = [str(script), str(path), kind, json.dumps(_pairs(logon or {}))]
    pipe = asyncio.subprocess.PIPE
    process = await asyncio.create_subprocess_exec(
        sys.executable, *arguments, stdin=pipe, stdout=pipe, limit=1 << 24
    )
    peer = QuickFix(process)
    try:
        await peer.next("started")
        yield peer
    finally:
        if process.returncode is None:
            process.kill()
        await process.wait()
        await peer.reader

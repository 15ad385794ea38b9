"""Ports for servers that must be told their port before they start."""

import atexit
import socket
from contextlib import ExitStack, suppress

# Below the range from which systems serve port 0 and outgoing connections.
_candidates = iter(range(20_000, 32_000))
_claims = ExitStack()
atexit.register(_claims.close)


def free_port() -> int:
    """A port that stays free until it is used, and through a restart of its server.

    The UDP port of the same number is held, as a claim that other test processes see.
    """
    for port in _candidates:
        with suppress(OSError), ExitStack() as trial:
            trial.enter_context(socket.socket(type=socket.SOCK_DGRAM)).bind(("127.0.0.1", port))
            socket.create_server(("127.0.0.1", port)).close()
            _claims.push(trial.pop_all())
            return port
    raise AssertionError("no port is free")


def free_ports(count: int) -> list[int]:
    return [free_port() for _ in range(count)]

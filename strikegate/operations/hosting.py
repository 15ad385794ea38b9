"""Runs a server together with its HTTP side."""

import asyncio
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from pathlib import Path
from typing import NamedTuple

import msgspec
from aiohttp import web

from strikegate.config.http import HttpSettings
from strikegate.config.sessions import resolve_tls
from strikegate.errors import InputError
from strikegate.gateway.server import Server
from strikegate.network.addresses import join_address, split_address
from strikegate.network.initiator import explain
from strikegate.network.tls import server_context
from strikegate.operations.access import Access
from strikegate.operations.monitor import Monitor
from strikegate.operations.site import build_app
from strikegate.operations.tokens import TOKEN_FILE, own_token

_SHUTDOWN_SECONDS = 1


class HttpSide(NamedTuple):
    url: str
    """Without a final slash."""
    token: str | None
    """The data directory's operator token; None if the settings name operators of their own."""
    token_file: Path | None
    monitor: Monitor


class Hosted(NamedTuple):
    fix: list[tuple[str, int]]
    http: HttpSide


def base_url(host: str, port: int, secure: bool) -> str:
    """Where this machine reaches a listener."""
    host = {"0.0.0.0": "127.0.0.1", "::": "::1"}.get(host, host)
    return f"{'https' if secure else 'http'}://{join_address(host, port)}"


@asynccontextmanager
async def http_side(server: Server) -> AsyncIterator[HttpSide]:
    """Enter it before the server runs: a standby answers too, and a taken port costs nothing."""
    deployment = server.deployment
    settings = msgspec.convert(deployment.settings.http, HttpSettings, from_attributes=True)
    context = settings.tls and server_context(resolve_tls(settings.tls, deployment.folder))
    has_operators = any(token.role == "operator" for token in settings.tokens)
    token = None if has_operators else own_token(deployment.data_dir)
    monitor = Monitor(server)
    app = build_app(monitor, Access(settings, token))
    runner = web.AppRunner(app, access_log=None, shutdown_timeout=_SHUTDOWN_SECONDS)
    await runner.setup()
    watching = asyncio.create_task(monitor.watch())
    try:
        host, port = split_address(settings.listen)
        try:
            await web.TCPSite(runner, host, port, ssl_context=context).start()
        except OSError as error:
            raise InputError(
                f"cannot listen for HTTP on {settings.listen}: {explain(error)}"
            ) from None
        url = base_url(host, runner.addresses[0][1], context is not None)
        yield HttpSide(url, token, deployment.data_dir / TOKEN_FILE if token else None, monitor)
    finally:
        watching.cancel()
        await runner.cleanup()


@asynccontextmanager
async def hosted(server: Server) -> AsyncIterator[Hosted]:
    """Runs the server for as long as the block lasts, which begins once it takes orders."""
    async with http_side(server) as http:
        running = asyncio.create_task(server.run())
        started = asyncio.create_task(server.serving.wait())
        try:
            await asyncio.wait([running, started], return_when=asyncio.FIRST_COMPLETED)
            if running.done():
                running.result()
            yield Hosted(server.service.engine.addresses if server.service else [], http)
        finally:
            started.cancel()
            server.stopping.set()
            await running

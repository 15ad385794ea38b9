"""Runs a gateway in a failover group: follow, take over, serve, and follow again when deposed."""

from __future__ import annotations

import asyncio
import logging
import time
from collections.abc import Coroutine
from functools import partial
from importlib.util import find_spec
from typing import TYPE_CHECKING, Any, TypeVar

from msgspec.structs import replace

from strikegate.config.loading import Deployment
from strikegate.errors import InputError
from strikegate.gateway.upstream.wiring import refuse_stranded_orders
from strikegate.journal.store import DeposedError, UnavailableError
from strikegate.model.reference import Reference
from strikegate.model.table_edits import TableEdits
from strikegate.server.group_time import GroupTime
from strikegate.server.service import Service
from strikegate.server.wiring import refuse_orphaned_orders
from strikegate.state.reload_conflicts import reload_conflicts
from strikegate.state.state import State

if TYPE_CHECKING:
    from strikegate.journal.replicated.connection import NatsGroup
    from strikegate.journal.replicated.store import StreamStore
    from strikegate.server.server import Server

Result = TypeVar("Result")

log = logging.getLogger("strikegate")

_DAY_NS = 86_400_000_000_000


def group_of(deployment: Deployment) -> NatsGroup:
    """The NATS settings of a deployment. Raises `InputError` if the extra is not installed."""
    settings, folder = deployment.settings.journal, deployment.folder
    if find_spec("nats") is None:
        raise InputError("journal.nats needs the extra: pip install 'strikegate[nats]'")
    from strikegate.journal.replicated.connection import NatsGroup

    return NatsGroup(
        settings.nats,
        settings.stream,
        settings.replicas,
        settings.lease_seconds,
        folder / settings.nats_credentials if settings.nats_credentials else None,
        folder / settings.nats_ca if settings.nats_ca else None,
    )


class _Stopped(Exception):
    pass


class FailoverNode:
    def __init__(self, server: Server) -> None:
        self.takeovers = 0
        self._joining_since = time.monotonic()
        self._server = server
        self._group = group_of(server.deployment)
        self._store: StreamStore | None = None
        self._tables_at_start: Reference | None = None

    def unready(self) -> str:
        """Why this node takes no orders; blank when it is the active one and NATS answers."""
        store = self._store
        if store is None or store.failure is not None:
            return "joining the group"
        if not store.active:
            return f"following {store.lease.holder or 'the stream'}"
        return "waiting for NATS" if store.stalled else ""

    def missing_replicas(self) -> int:
        return self._store.missing_replicas if self._store else 0

    def lag_seconds(self) -> float:
        """Seconds since a standby last had the whole stream; 0 on the active node."""
        store = self._store
        if store is not None and store.active:
            return 0.0
        return time.monotonic() - max(self._joining_since, store.caught_up_at if store else 0.0)

    async def run(self) -> None:
        while not self._server.stopping.is_set():
            try:
                await self._follow_and_serve()
            except DeposedError as error:
                # Memory may hold a batch that the stream lacks, so all of it is built again.
                log.warning("no longer serving: %s", error)
            except UnavailableError as error:
                if self._tables_at_start is None:
                    raise
                log.error("%s; trying again", error)
            except _Stopped:
                return

    async def _follow_and_serve(self) -> None:
        from strikegate.journal.replicated.store import StreamStore

        server = self._server
        keep_days = server.deployment.settings.journal.keep_days
        store = await self._unless_stopped(
            StreamStore.open(self._group, server.journal_dir, keep_days=keep_days)
        )
        try:
            self._store, server.files = store, store.files
            service = server.recover(store)
            if self._tables_at_start is None:
                # Check the settings now: at a takeover no other node may be left to serve.
                refuse_orphaned_orders(service.gateway)
                refuse_stranded_orders(service.gateway)
                if errors := _conflicts(service.state, service.deployment.reference):
                    raise InputError(*errors)
                self._tables_at_start = service.state.reference
            log.info("following %s from record %d", self._group.stream, store.last_number)
            group_time = GroupTime(server.clock)
            await self._unless_stopped(store.follow(partial(_apply, service, store, group_time)))
            service.follows_group_time = group_time.is_known
            log.info("taking over %s at record %d", self._group.stream, store.last_number)
            self.takeovers += 1
            self._choose_tables(service)
            await server.serve(service)
        finally:
            self._joining_since = time.monotonic()
            self._store = None
            await store.close()

    def _choose_tables(self, service: Service) -> None:
        """At a takeover, choose between this node's tables and the journal's.

        The journal's are kept if they changed after this node started, or if this node's conflict
        with live positions or orders.
        """
        current, own = service.state.reference, service.deployment.reference
        if current == own:
            return
        newer = ["they have changed since"] if current != self._tables_at_start else []
        if reasons := newer or _conflicts(service.state, own):
            log.warning("keeping the journal's tables, not those read at the start: %s", reasons[0])
            service.deployment = replace(service.deployment, reference=current)

    async def _unless_stopped(self, work: Coroutine[Any, Any, Result]) -> Result:
        working = asyncio.create_task(work)
        stopping = asyncio.create_task(self._server.stopping.wait())
        try:
            await asyncio.wait((working, stopping), return_when=asyncio.FIRST_COMPLETED)
        finally:
            stopping.cancel()
            # Cancel repeatedly, since a timeout that expires at the same time can swallow a cancel.
            while working.cancel():
                await asyncio.wait((working,), timeout=0.5)
        if working.cancelled():
            raise _Stopped
        return working.result()


def _apply(
    service: Service, store: StreamStore, group_time: GroupTime, number: int, payload: bytes
) -> None:
    registry = service.runner.engine.registry
    registry.apply_record(number, payload)
    group_time.note_record(registry.last_time_ns, store.record_age_seconds)
    if store.wants_snapshot():
        oldest_ns = registry.last_time_ns - service.setup.limits.resend_days * _DAY_NS
        store.take_snapshot(registry.snapshot, registry.keep_from(oldest_ns))


def _conflicts(state: State, tables: Reference) -> list[str]:
    return reload_conflicts(state, TableEdits(state.reference, tables))

"""Opens a deployment's journal and keeps a gateway on it until it is told to stop."""

import asyncio
import time
from collections.abc import Callable

from strikegate.config.loading import Deployment
from strikegate.errors import JournalError
from strikegate.gateway.service import Service
from strikegate.journal.file import FileStore


class Server:
    def __init__(self, deployment: Deployment, clock: Callable[[], int] = time.time_ns) -> None:
        self.deployment = deployment
        self.clock = clock
        self.service: Service | None = None
        self.on_service: list[Callable[[Service], None]] = []
        """Each is called with every new service, before it recovers."""
        self.serving = asyncio.Event()
        self.stopping = asyncio.Event()

    def unready(self) -> str:
        """Why no orders are taken; blank when they are."""
        return "starting" if self.service is None else self.service.unready()

    async def run(self) -> None:
        """Returns once `stopping` is set and all is closed, or raises what stopped the gateway."""
        settings = self.deployment.settings.journal
        store = FileStore.open(
            self.deployment.data_dir / "journal", sync=settings.sync, keep_days=settings.keep_days
        )
        try:
            service = self.service = Service(self.deployment, store, self.clock)
            for hook in self.on_service:
                hook(service)
            service.recover()
            await self._serve(service)
        finally:
            await store.close()

    async def _serve(self, service: Service) -> None:
        try:
            await service.start()
            self.serving.set()
            waits = [asyncio.create_task(e.wait()) for e in (self.stopping, service.engine.failed)]
            try:
                await asyncio.wait(waits, return_when=asyncio.FIRST_COMPLETED)
            finally:
                for wait in waits:
                    wait.cancel()
            # With a failed disk the process stays, so that /readyz and the metrics can say why.
            if isinstance(service.engine.failure, JournalError):
                await self.stopping.wait()
        finally:
            self.serving.clear()
            await service.stop()
        if service.engine.failure is not None:
            raise service.engine.failure

"""The HTTP application."""

from aiohttp import web

from strikegate.operations.access import Access, DeniedError
from strikegate.operations.metrics.scrape import CONTENT_TYPE, scrape
from strikegate.operations.monitor import Monitor


def build_app(monitor: Monitor, access: Access) -> web.Application:
    async def healthz(request: web.Request) -> web.Response:
        return web.Response(text="ok\n")

    async def readyz(request: web.Request) -> web.Response:
        reason = monitor.server.unready()
        return web.Response(text=f"{reason or 'ready'}\n", status=503 if reason else 200)

    async def metrics(request: web.Request) -> web.Response:
        try:
            access.admit(request, "viewer")
        except DeniedError as error:
            return web.Response(text=str(error), status=error.status)
        return web.Response(body=await scrape(monitor), headers={"Content-Type": CONTENT_TYPE})

    app = web.Application()
    app.add_routes(
        [web.get("/healthz", healthz), web.get("/readyz", readyz), web.get("/metrics", metrics)]
    )
    return app

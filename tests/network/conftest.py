from contextlib import AsyncExitStack

import pytest

from strikegate.journal.memory import MemoryStore
from strikegate.network.engine import Engine
from strikegate.session.settings import Limits, Listener
from tests.session.rig import Desk, settings
from tests.support.certificates import make_certificates


@pytest.fixture(scope="session")
def certificates(tmp_path_factory):
    return make_certificates(tmp_path_factory.mktemp("certificates"))


@pytest.fixture
async def start():
    """Starts an engine under a `Desk`, on a free port unless all its sessions dial out."""

    async def start(*sessions, tls=None, store=None, port=0, **limits):
        desk, sessions = Desk(), sessions or [settings()]
        engine = Engine(desk, store or MemoryStore(), sessions, Limits(**limits))
        stack.push_async_callback(engine.stop)
        engine.recover()
        engine.start()
        engine.desk = desk
        if not all(each.connect for each in sessions):
            _, engine.port = await engine.listen(Listener(host="127.0.0.1", port=port, tls=tls))
        return engine

    async with AsyncExitStack() as stack:
        yield start

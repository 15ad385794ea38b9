"""The real gateway and the real file journal on a fake disk, with no loop and no sockets."""

from collections.abc import Callable, Iterable, Iterator
from functools import partial
from pathlib import Path
from random import Random

from msgspec.structs import replace

from strikegate.config.loading import Deployment
from strikegate.errors import JournalError
from strikegate.journal.file import FileStore, Sizes
from strikegate.model.events import Filled
from strikegate.server.snapshot_follower import SnapshotFollower
from strikegate.server.wiring import assemble_gateway, build_gateway, open_gateway
from strikegate.session.engine import Engine
from strikegate.state.interfaces import EventListener
from strikegate.state.long_work import WORK_PER_SLICE
from strikegate.state.orders import Order
from strikegate.state.state import State
from tests.journal.fake_disk import Crash, FakeDisk
from tests.simulation.fingerprint import assert_same, fingerprint

WORK_BEYOND_A_SLICE = 8
"""What is done whole: a fill or kill, or a few orders for each entry of a message."""


class _NoSweptOrderTrades(EventListener):
    def __init__(self, state: State) -> None:
        self._state = state

    def on_filled(self, order: Order, fill: Filled) -> None:
        assert not order.position.account.stopped, "a stopped account traded"
        # A leg has its combination's id, and it is the combination that is swept or not.
        whole = self._state.orders.get(order.order_id) or order
        assert fill.aggressor or self._state.sweeps.sweep_of(whole) is None, "a swept order traded"


class _BoundedSteps(EventListener):
    """Fails if one request, slice or timer ends or fills more orders than a slice allows."""

    def __init__(self, machine: "Machine") -> None:
        self._machine = machine
        self._step: tuple[object, ...] = ()
        self._work = 0

    def on_ended(self, order: Order, cl_ord_id: str, cause: str) -> None:
        self._count()

    def on_filled(self, order: Order, fill: Filled) -> None:
        if not fill.aggressor:
            self._count()

    def _count(self) -> None:
        gateway = self._machine.gateway
        step = gateway.request, gateway.state.now_ns, self._machine.last_number
        self._work = self._work + 1 if step == self._step else 1
        self._step = step
        most = gateway.state.long_work.per_slice + WORK_BEYOND_A_SLICE
        assert self._work <= most, f"one step ended or filled more than {most} orders"


def _in_full_slices(work: Iterable[int]) -> Iterator[int]:
    """In the small slices that suit sweeps here, a month's ends of day would outlast the run."""
    done = 0
    for amount in work:
        done += amount
        if done >= WORK_PER_SLICE:
            yield done
            done = 0


class Machine:
    """Outlives the process, and stands between it and the store to see what is written."""

    def __init__(self, random: Random, clock: Callable[[], int]) -> None:
        self.disk = FakeDisk(random)
        self.sync = random.random() < 0.8
        self.appended: list[bytes] = []
        self.confirmed = 0
        self.running = False
        self.watching = False
        """Whether to note the live state at each append. It costs, so only before a crash."""
        self.states: dict[int, list[object]] = {}
        self.too_old = 0
        """The last record whose messages the gateway is free to forget."""
        self.comparisons = 0
        self.restores = 0
        self.session_settings: dict[str, bool] = {}
        """What to change in every session's settings."""
        self._clock = clock
        self._random = random
        # As on JetStream, where the gateway reads on while a record is on its way.
        self._slow = random.random() < 0.5
        self._waiting: Callable[[], None] | None = None
        self._asked: set[int] = set()
        self._on_fetched: Callable[[], None] | None = None
        # So small a slice makes sweeps of the few orders here, for crashes to cut short.
        self._work_per_slice = random.choice((1, 2, WORK_PER_SLICE))
        self.cut_sweeps = 0
        interval = random.choice((3_000, 20_000, 1 << 30))
        self._sizes = Sizes(random.choice((4_000, 1 << 20)), 2_000, interval, interval)

    def recover(self, deployment: Deployment) -> None:
        self.files = FileStore.open(
            Path("journal"), sync=self.sync, keep_days=0, sizes=self._sizes, disk=self.disk
        )
        self.files.on_failure = self._fail
        build = partial(assemble_gateway, deployment.settings)
        self.files.snapshot_writer = SnapshotFollower(self.files.directory, self.disk, build)
        self.last_number = self.files.last_number
        assert self.confirmed <= self.last_number <= len(self.appended), "a record was lost"
        del self.appended[self.last_number :]
        self.confirmed = self.last_number
        self.restores += bool(self.files.snapshot_number)
        self.gateway, setup = build_gateway(deployment)
        end_of_day = self.gateway.core.clearing.end_of_day
        add_job = end_of_day.add_job
        end_of_day.add_job = lambda work: add_job(_in_full_slices(work))
        end_of_day.new_seed = lambda: self._random.randbytes(8).hex()
        self.gateway.manager.long_work.per_slice = self._work_per_slice
        self.gateway.core.recorder.add_listener(_NoSweptOrderTrades(self.gateway.state))
        self.gateway.core.recorder.add_listener(_BoundedSteps(self))
        sessions = [replace(each, **self.session_settings) for each in setup.sessions]
        self.engine = Engine(self.gateway, self, sessions, setup.limits, self._clock, lambda: None)
        self.engine.recover()
        self.cut_sweeps += len(self.gateway.state.sweeps.pending)
        if self.last_number:
            live, recovered = self.states[self.last_number], fingerprint(self.gateway, self.engine)
            assert_same(live, recovered, self.too_old)
            self.comparisons += 1
        self.states = {at: state for at, state in self.states.items() if at == self.last_number}

    def start(self, deployment: Deployment) -> None:
        open_gateway(self.gateway, deployment, self._clock())
        self.engine.start()
        self.running = True

    def die(self, power_cut: bool) -> None:
        self.running, self._waiting, self._on_fetched = False, None, None
        self.disk.failing = set()
        self.disk.cut_power() if power_cut and self.sync else self.disk.kill_process()

    @property
    def may_die(self) -> bool:
        """Whether the live state is known for each record that could turn out to be the last."""
        numbers = range(self.confirmed or 1, self.last_number + 1)
        return self.watching and all(number in self.states for number in numbers)

    @property
    def idle(self) -> bool:
        is_busy = self.engine.group_commit.backed_up or self.gateway.has_work()
        return self._waiting is None and self._on_fetched is None and not is_busy

    def finish_append(self) -> None:
        on_fetched, self._on_fetched = self._on_fetched, None
        if on_fetched is not None:
            on_fetched()
        waiting, self._waiting = self._waiting, None
        if waiting is not None:
            waiting()

    def append(self, payload: bytes, on_durable: Callable[[], None]) -> None:
        def confirm() -> None:
            self.confirmed += 1
            on_durable()

        assert self._waiting is None, "two appends at once"
        self.appended.append(payload)
        self.last_number += 1
        if self.watching:
            self.states[self.last_number] = fingerprint(self.gateway, self.engine)
        self._waiting = lambda: self.files.append(payload, confirm)
        if not self._slow:
            self.finish_append()

    def fetch(self, number: int, on_ready: Callable[[], None]) -> bytes | None:
        """A slow store has a record only when it is asked a second time."""
        if self._slow and number not in self._asked:
            self._asked.add(number)
            self._on_fetched = on_ready
            return None
        self._asked.discard(number)
        return self.files.read(number)

    def take_snapshot(self, chunks: Callable[[], Iterable[bytes]], keep_from: int) -> None:
        assert self.confirmed == self.last_number, "a snapshot ahead of the journal"
        failures = self.files.snapshot_failures
        self.files.take_snapshot(chunks, keep_from)
        assert not self.files.snapshot_under_way()
        assert self.disk.failing or self.files.snapshot_failures == failures

    def __getattr__(self, name: str) -> object:
        if name not in ("latest_snapshot", "records", "needs_live_state", "wants_snapshot"):
            raise AttributeError(name)
        return getattr(self.files, name)

    def _fail(self, error: JournalError) -> None:
        assert self.disk.failing, error
        raise Crash

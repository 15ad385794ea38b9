"""One gateway on one journal: recover, serve, stop."""

import asyncio
import logging
import time
from collections.abc import Callable
from functools import partial
from typing import TypeVar

from msgspec.structs import replace

from strikegate.clearing.end_of_day.forgetting import Container, free
from strikegate.config.loading import Deployment
from strikegate.errors import InputError, JournalError
from strikegate.gateway.upstream.wiring import has_queued_cancels, wind_down
from strikegate.journal.store import Store
from strikegate.model.events import OperatorActed
from strikegate.model.numbers import NS_PER_SECOND
from strikegate.network.runner import TICK_SECONDS, TIMED_WORK, Runner
from strikegate.server.clock import SteadyClock
from strikegate.server.market_time import announce_start
from strikegate.server.table_reader import TableReading, read_changes
from strikegate.server.wiring import build_gateway, open_gateway
from strikegate.session.clock_move import move_timers
from strikegate.state.long_work import SlicedJob
from strikegate.trading.reference_data import load_changes
from strikegate.trading.table_changes import TableChanges

Result = TypeVar("Result")

_DAY_NS = 86_400 * NS_PER_SECOND
_QUEUED_CANCELS_SECONDS = 5
_PAIRING_SECONDS = 5

log = logging.getLogger("strikegate")


class Service:
    def __init__(self, deployment: Deployment, store: Store, clock: SteadyClock) -> None:
        self.deployment = deployment
        self.store = store
        self.clock = clock.now
        self.gateway, self.setup = build_gateway(deployment)
        self.runner = Runner(self.gateway, store, self.setup.sessions, self.setup.limits, clock.now)
        traffic, journal = self.runner.engine.batch.traffic, deployment.settings.journal
        traffic.enabled = journal.keep_messages
        traffic.flood_bytes_per_minute = journal.flood_bytes_per_minute
        self.gateway.tick_hooks.append(self._arm_timer)
        self.manager = self.gateway.manager
        self.state = self.gateway.state
        self.serving = False
        self.follows_group_time = False
        """Whether the clock was kept with the active gateway's, and so needs no judging."""
        self._steady_clock = clock
        self._reloading = asyncio.Lock()
        self._timer: asyncio.TimerHandle | None = None

    def recover(self) -> None:
        """Restore the state from the journal. A later call applies only the new records."""
        self.runner.recover()

    async def start(self) -> None:
        """Load the tables, end any missed trading days, then open the listeners."""
        for warning in (*self.deployment.warnings, *self.setup.warnings):
            log.warning("%s", warning)
        await self._judge_clock()
        journal_ns = self.state.now_ns
        open_gateway(self.gateway, self.deployment, self.clock())
        announce_start(self.deployment, journal_ns, self.gateway.clock.real_ns)
        self._steady_clock.on_move = self._on_clock_move
        self.runner.start()
        await self._end_missed_days()
        await self._pair_large_accounts()
        for listener in self.setup.listeners:
            await self.runner.listen(listener)
        await self.runner.durable()
        self.runner.scheduler.steps.take()  # Those so far have kept no order waiting.
        self.serving = True

    def knows_the_date(self) -> bool:
        """Whether the host's clock may be trusted to say which parts of the journal are old."""
        journal_ns = self.runner.engine.registry.last_time_ns
        longest_gap_ns = self.deployment.settings.gateway.max_downtime_days * _DAY_NS
        is_plausible = not journal_ns or self.clock() - journal_ns <= longest_gap_ns
        return is_plausible and not self._steady_clock.step_ns

    async def _judge_clock(self) -> None:
        """Make sure that a host with a wrong clock ends no days, and misreads no tables."""
        deployment, clock = self.deployment, self._steady_clock
        journal_ns = self.runner.engine.registry.last_time_ns
        if deployment.clock_is_set or not journal_ns:
            return
        if not self.follows_group_time:
            clock.start_after(journal_ns, deployment.settings.gateway.max_downtime_days * _DAY_NS)
        # A symbol's year may be a single digit, so the tables depend on when they are read.
        if abs(clock.step_ns) > _DAY_NS and deployment.reference != self.state.reference:
            log.warning(
                "keeping the journal's tables while the date is in doubt; reload them later"
            )
            self.deployment = replace(deployment, reference=self.state.reference)

    def _on_clock_move(self, by_ns: int) -> None:
        move_timers(self.runner.engine, by_ns)
        if self.runner.failure is None:
            self.runner.guard(self.gateway.move_clock, by_ns)

    async def _end_missed_days(self) -> None:
        """Run the ends of day that were missed, so that no order is checked on stale closes."""
        while self.gateway.core.clearing.end_of_day.is_behind():
            self.state.wake_at(0)  # With nobody to serve, it need not pause between slices.
            self.runner.guard(self.gateway.advance, self.clock())
            await self.runner.durable()

    async def _pair_large_accounts(self) -> None:
        """Give the funds check its first pairings. A takeover does not wait for them."""
        accounting, now = self.gateway.core.clearing.accounting, asyncio.get_running_loop().time
        self.runner.guard(accounting.pair_in_advance)
        await self.runner.durable()  # This starts the job.
        deadline = now() + (0 if self.follows_group_time else _PAIRING_SECONDS)
        while accounting.is_pairing() and now() < deadline and self.runner.failure is None:
            await asyncio.sleep(0.001)

    async def stop(self) -> None:
        """Wind down upstream routes, then log every session out."""
        if not self.unready():
            # Send the clients' cancels upstream first, since the venue is logged out with them.
            self.runner.guard(self.gateway.advance, self.clock())
            self.runner.guard(wind_down, self.gateway)
            await self._await_queued_cancels()
        self.serving = False
        self._steady_clock.on_move = None
        if self._timer is not None:
            self._timer.cancel()
        await self.runner.stop()

    async def _await_queued_cancels(self) -> None:
        """Give a paced route a moment. The cancels that are left go after the next start."""
        now = asyncio.get_running_loop().time
        deadline = now() + _QUEUED_CANCELS_SECONDS
        while has_queued_cancels(self.gateway) and now() < deadline and not self.unready():
            await asyncio.sleep(0.02)
            # Clients are still logged on, so pull what they have sent meanwhile as well.
            self.runner.guard(wind_down, self.gateway)

    def unready(self) -> str:
        """Why it takes no orders; blank when it does."""
        if self.runner.failure is not None:
            return f"stopped: {self.runner.failure}"
        return "" if self.serving else "not serving"

    async def ask(self, question: Callable[[], Result], name: str = "") -> Result:
        """Read the live state, and return once what was read is durable."""
        self._require_ready()
        self.runner.step(TIMED_WORK, self.gateway.advance, self.clock())
        began_ns = time.perf_counter_ns()
        answer = question()
        self.runner.scheduler.steps.end(f"the query {name}", began_ns)
        await self.runner.durable()
        return answer

    async def act(self, operator: str, description: str, action: Callable[[], Result]) -> Result:
        """Run an operator's `action`, record `OperatorActed` after its events, and await both.

        Returns once they are durable. `action` may raise InputError before it has changed anything.
        Any other error stops the gateway, since the change may be half made.
        """
        self._require_ready()
        began_ns = time.perf_counter_ns()
        try:
            self.gateway.advance(self.clock())
            before = self.state.event_number
            result = action()
            caused = self.state.event_number - before
            self.manager.recorder.record(OperatorActed(operator, description, caused))
            self.gateway.advance(self.clock())
        except InputError:
            self.runner.wake()
            raise
        except Exception as error:
            self.runner.fail(error)
            raise
        finally:
            self.runner.scheduler.steps.end(
                f"the command {description.partition(' ')[0]}", began_ns
            )
        await self.runner.durable()
        return result

    async def reload_tables(self, operator: str) -> tuple[bool, list[str]]:
        """Reload the tables, all or nothing. Returns whether they changed, and their warnings."""
        async with self._reloading:
            state, deployment = self.state, self.deployment
            await self._until_reloaded()  # The caller of the last may have gone.
            reading = TableReading(deployment.path, deployment.table_options, state.now_ns)
            terms = reading, state.reference, list(state.added_series.values())
            changes, warnings = await asyncio.to_thread(read_changes, *terms)
            changed = await self.act(operator, "reload the tables", partial(self._load, changes))
            await self._until_reloaded()
        return changed, warnings

    def _load(self, changes: TableChanges) -> bool:
        dropped: list[Container] = [*self.gateway.core.clearing.accounting.containers()]
        if changed := load_changes(self.manager, changes, in_parts=True):
            self.state.long_work.add(SlicedJob("a reload", "", free(dropped)))
        return changed

    async def _until_reloaded(self) -> None:
        if len(self.state.later_rows):
            while len(self.state.later_rows):
                self._require_ready()
                await asyncio.sleep(0.01)
            await self.runner.durable()

    def _require_ready(self) -> None:
        if reason := self.unready():
            raise JournalError(f"the gateway is {reason}")

    def _arm_timer(self) -> None:
        """Set a timer for work due before the next tick, such as a slice of the end of day."""
        wait_seconds = (self.state.due_ns - self.state.now_ns) / NS_PER_SECOND
        if wait_seconds < TICK_SECONDS and self._timer is None and self.serving:
            self._timer = asyncio.get_running_loop().call_later(wait_seconds, self._on_timer)

    def _on_timer(self) -> None:
        self._timer = None
        if self.runner.failure is None and self.runner.engine.group_commit.has_room():
            self.runner.step(TIMED_WORK, self.gateway.advance, self.clock())
            self.runner.wake()
            self._arm_timer()

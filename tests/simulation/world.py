"""One seeded run: traders, an operator and failures, then a quiet period and an audit."""

from collections import Counter
from functools import cache
from pathlib import Path
from random import Random

from msgspec.structs import replace

from strikegate.config.loading import Deployment, load
from strikegate.gateway.quotes import long_mass_quote
from strikegate.model.numbers import NS_PER_SECOND
from strikegate.model.reference import HouseLimits
from strikegate.state.waits import VALUING
from tests.journal.fake_disk import Crash
from tests.simulation.audit import audit
from tests.simulation.machine import Machine
from tests.simulation.network import Wire
from tests.simulation.operator import operate, operate_on_many
from tests.simulation.resets import Resets
from tests.simulation.traders import ACCOUNTS, PRICES, Trader
from tests.support.core import scaled

STEPS = 70
_MILLISECOND_NS = 1_000_000
_HOUR_NS = 3_600 * NS_PER_SECOND
WAITING = (VALUING, long_mass_quote.JOB)


@cache
def deployments() -> tuple[Deployment, Deployment]:
    """The test venue cut down to the series that are traded, and the same with other limits."""
    whole = load(Path(__file__).parents[1] / "venue")
    reference = whole.reference
    reference = replace(
        reference,
        series=tuple(each for each in reference.series if each.symbol in PRICES),
        series_prices=tuple(each for each in reference.series_prices if each.symbol in PRICES),
    )
    holdings = tuple(
        each for each in whole.holdings if each.kind != "series" or each.asset in PRICES
    )
    classes = tuple(replace(each, position_limit=100) for each in reference.classes)
    clearing = replace(whole.settings.clearing, list_series=False)
    settings = replace(whole.settings, clearing=clearing)
    # The maker's credit limit is near enough for its quotes to need exact figures.
    accounts = tuple(
        replace(each, limits=HouseLimits(credit_limit=scaled(3_000_000)))
        if each.name == "MAKER-1"
        else each
        for each in reference.accounts
    )
    first = replace(whole, settings=settings, reference=reference, holdings=holdings)
    return first, replace(first, reference=replace(reference, classes=classes, accounts=accounts))


class World:
    def __init__(self, seed: int) -> None:
        self.random = Random(seed)
        self.deployment = deployments()[0]
        self.now_ns = self.deployment.start_ns
        self.machine = Machine(self.random, self.clock)
        self.traders = [Trader(name, self.random, self.clock) for name in ACCOUNTS]
        self.seen: Counter[str] = Counter()
        self.resets = Resets(self.random, self.machine) if seed % 3 == 2 else None
        self._doomed = False
        self._changes_many = seed % 10 in (4, 8)

    def clock(self) -> int:
        return self.now_ns

    def run(self) -> None:
        for _ in range(STEPS):
            try:
                self._step()
            except Crash:
                self._crash()
        self.machine.disk.crash_in, self.machine.disk.failing = None, set()
        self.machine.watching = True
        self._settle()
        # A last record, so that the last recovery has a live state to be compared with.
        self.traders[0].act()
        self._settle()
        self._crash()
        self.machine.recover(self.deployment)
        self.seen += audit(
            self.machine, self.traders, deployments()[0].holdings, self.resets is not None
        )
        self.seen.update(recoveries=self.machine.comparisons, restores=self.machine.restores)
        self.seen["sweeps cut short"] += self.machine.cut_sweeps

    def _step(self) -> None:
        random, machine = self.random, self.machine
        self.now_ns += random.choice((0, 1, 5, 300)) * _MILLISECOND_NS
        if random.random() < 0.008:
            self._let_hours_pass()
        for trader in self.traders:
            for _ in range(random.choice((0, 0, 0, 0, 1, 2))):
                trader.act()
        if not machine.running:
            if random.random() < 0.3:
                self.deployment = random.choice(deployments())
            if random.random() < 0.2:
                self._doomed = machine.watching = True
                machine.disk.crash_in = random.randrange(12)
            self._boot()
        self._make_trouble()
        if self.resets is not None:
            self.resets.disturb(random.choice(self.traders))
        if random.random() < 0.1:
            machine.gateway.advance(self.now_ns)
            operate(machine.gateway, random, random.choice(deployments()).reference)
        if self._changes_many and random.random() < 0.15:
            machine.gateway.advance(self.now_ns)
            operate_on_many(machine.gateway, random)
            if machine.gateway.core.clearing.clearing_state.adjustments and random.random() < 0.5:
                self._let_hours_pass(24)
        self._turn(random)

    def _let_hours_pass(self, hours: int = 0) -> None:
        """To lunch, the evening, the next morning, or past the expiry of the March series."""
        hours = hours or self.random.choice((2, 9, 24, 24 * 30))
        if hours > 24:
            # That is longer than messages are kept for resends, so everybody catches up first.
            self._settle()
            self.machine.too_old = self.machine.last_number
        self.now_ns += hours * _HOUR_NS
        for trader in self.traders:
            if trader.wire is not None:
                trader.wire.cut()

    def _boot(self) -> None:
        self.machine.recover(self.deployment)
        self.machine.start(self.deployment)

    def _make_trouble(self) -> None:
        random, machine = self.random, self.machine
        wire = random.choice(self.traders).wire
        if wire is not None and random.random() < 0.06:
            wire.cut()
            self.seen["disconnects"] += 1
        elif wire is not None and wire.far.connection is not None and random.random() < 0.1:
            machine.engine.set_writable(wire.far.connection, random.random() < 0.6)
        if random.random() < 0.03:
            machine.watching = True
        if machine.may_die and not self._doomed:
            self._doomed = True
            fate = random.choice(("now", "in a write", "in a write", "write", "sync"))
            if fate == "now":
                raise Crash
            if fate == "in a write" or not machine.sync:
                machine.disk.crash_in = random.randrange(8)
            else:
                machine.disk.failing = {fate}

    def _turn(self, random: Random | None) -> None:
        """Without `random`, nothing is held up."""
        machine = self.machine
        for trader in self.traders:
            if (trader.wire is None or trader.wire.gone) and trader.session.connection is None:
                if self.resets is not None:
                    self.resets.prepare_logon(trader)
                trader.wire = Wire(trader.engine, machine.engine)
            trader.engine.tick()
            trader.engine.flush()
            if trader.wire is not None:
                if random is None and trader.wire.far.connection is not None:
                    machine.engine.set_writable(trader.wire.far.connection, True)
                trader.wire.deliver(random)
        if random is None or random.random() < 0.5:
            machine.engine.tick()
        machine.engine.flush()
        if random is None or random.random() < 0.6:
            machine.finish_append()

    def _crash(self) -> None:
        if self.machine.running:
            jobs = self.machine.gateway.state.long_work.jobs
            self.seen["waits cut short"] += sum(job.name in WAITING for job in jobs)
            self.seen["reloads cut short"] += bool(len(self.machine.gateway.state.later_rows))
            adjusting = self.machine.gateway.core.clearing.clearing_state.adjusting
            self.seen["adjustments cut short"] += adjusting is not None
        self.machine.die(power_cut=self.random.random() < 0.7)
        self._doomed = self.machine.watching = False
        self.seen["crashes"] += 1
        for trader in self.traders:
            if trader.wire is not None:
                trader.wire.gateway_died()

    def _settle(self) -> None:
        machine = self.machine
        if not machine.running:
            self._boot()
        calm = 0
        for turn in range(1000):
            self._finish_valuing()
            # A snapshot waits for a turn with nothing to record, and makers' hours are marked
            # each second.
            self.now_ns += _MILLISECOND_NS if turn < 50 or turn % 2 else NS_PER_SECOND
            self._turn(None)
            calm = calm + 1 if machine.idle and all(map(self._in_step, self.traders)) else 0
            if calm == 3:
                participants = machine.gateway.state.participants.values()
                assert not any(each.waits for each in participants), "a wait was never ended"
                return
        ends = [(each.session, machine.engine.sessions[each.name]) for each in self.traders]
        raise AssertionError(f"the sessions never came to rest: {ends}")

    def _finish_valuing(self) -> None:
        """In slices so small that takes many turns, and what waits behind it must not go stale."""
        for _ in range(10_000):
            if all(job.name not in WAITING for job in self.machine.gateway.state.long_work.jobs):
                return
            self.now_ns += _MILLISECOND_NS
            self.machine.engine.flush()
            self.machine.finish_append()
        raise AssertionError("a request never had its verdict")

    def _in_step(self, trader: Trader) -> bool:
        ours, theirs = trader.session, self.machine.engine.sessions[trader.name]
        agreed = (ours.next_in, ours.next_out) == (theirs.next_out, theirs.next_in)
        agreed = agreed and not theirs.delivery.leftovers
        return agreed and ours.logged_on and trader.wire is not None and trader.wire.idle


def run_seed(seed: int) -> Counter[str]:
    world = World(seed)
    try:
        world.run()
    except Exception as error:
        error.add_note(f"seed {seed} failed: python -m tests.simulation --first {seed} --seeds 1")
        raise
    return world.seen

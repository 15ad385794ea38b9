"""A forwarding gateway and a second one as its venue, with no sockets, driven from a seed."""

from collections import Counter
from random import Random

from msgspec.structs import replace

from strikegate.gateway.assembly import build_gateway, open_gateway
from strikegate.gateway.history import sent_messages
from strikegate.gateway.upstream import status
from strikegate.journal.memory import MemoryStore
from strikegate.market.commands import (
    DAY,
    IMMEDIATE_OR_CANCEL,
    AmendOrder,
    CancelOrder,
    NewOrder,
    NewQuote,
)
from strikegate.market.numbers import ONE
from strikegate.session.hub import Hub
from strikegate.trading.controls import load_reference, set_kill_switch
from strikegate.trading.error_trades import bust_trade
from strikegate.trading.selections import cancel_all
from tests.gateway.upstream.checks import check_reservations, positions, standing, working
from tests.session.rig import Wire
from tests.support.messages import SERIES

ACCOUNT = "MAKER-1"
TICK = ONE // 100


class Node:
    def __init__(self, deployment, clock):
        self.deployment, self.clock = deployment, clock
        self.store, self.snapshot, self.gateway = MemoryStore(), None, None
        self.start()

    def start(self):
        """As after a kill: all that is left is the store, and perhaps a snapshot."""
        self.gateway, setup = build_gateway(self.deployment)
        self.desk, self.state = self.gateway.desk, self.gateway.state
        self.hub = Hub(self.gateway, self.store, setup.sessions, setup.limits, self.clock, bool)
        if self.snapshot:
            self.hub.roster.restore(*self.snapshot)
        self.hub.recover()
        self.recovered = standing(self.gateway.venue)
        open_gateway(self.gateway, self.deployment, self.clock())
        self.hub.start()
        self.turn()

    def turn(self):
        self.gateway.advance(self.clock())
        self.hub.turn()
        self.hub.turn()


class World:
    """With `resets`, whatever is in flight when the link breaks is lost for good."""

    def __init__(self, seed, broker, exchange, resets):
        self.random, self.resets = Random(seed), resets
        self.now_ns = 1_800_000_000 * ONE
        self.broker = Node(broker, lambda: self.now_ns)
        self.exchange = Node(exchange, lambda: self.now_ns)
        self.links = None
        self.ids = (f"c{number}" for number in range(10**6))
        self.awaited = set()

    def run(self, steps):
        weights = {
            self.order: 12,
            self.amend: 10,
            self.cancel: 5,
            self.trade: 12,
            self.deliver: 30,
            self.connect: 8,
            self.wait: 3,
            self.cut: 1,
            self.crash: 0.4,
            self.take_snapshot: 0.4,
            self.reload: 0.3,
            self.kill_switch: 0.5,
        }
        if not self.resets:  # no status request can bring these back
            weights |= {self.quote: 8, self.pull_quote: 2, self.bust: 1.5}
        for step in self.random.choices(list(weights), list(weights.values()), k=steps):
            step()
            self.broker.turn()
            self.exchange.turn()
            check_reservations(self.broker.gateway.venue)
            self.check_covered()
        self.settle()

    def price(self):
        return 5 * ONE + self.random.randint(-4, 4) * TICK

    def new(self, account, is_buy=None, **terms):
        is_buy = self.random.random() < 0.5 if is_buy is None else is_buy
        size = self.random.randint(1, 20) * ONE
        return NewOrder(next(self.ids), account, SERIES, is_buy, size, self.price(), **terms)

    def request(self, method, command, cl_ord_id):
        if method(self.broker.state.origin("MAKER"), command) is None:
            self.awaited.add(cl_ord_id)

    def own_order(self):
        orders = self.broker.state.origin("MAKER").live_orders()
        return self.random.choice(orders) if orders else None

    def order(self):
        command = self.new(ACCOUNT, time_in_force=self.random.choice([DAY] * 4 + ["ioc"]))
        self.request(self.broker.desk.new_order, command, command.cl_ord_id)

    def amend(self):
        if order := self.own_order():
            command = AmendOrder(self.new(ACCOUNT, order.is_buy), order.cl_ord_id)
            self.request(self.broker.desk.amend, command, command.order.cl_ord_id)

    def cancel(self):
        if order := self.own_order():
            command = CancelOrder(next(self.ids), order.cl_ord_id)
            self.request(self.broker.desk.cancel, command, command.cl_ord_id)

    def quote(self):
        bid, size = self.price(), self.random.randint(30, 35) * ONE
        command = NewQuote(f"q{next(self.ids)}", ACCOUNT, SERIES, bid, size, bid + 5 * TICK, size)
        self.broker.desk.quote(self.broker.state.origin("MAKER"), command)

    def pull_quote(self):
        cancel_all(self.broker.desk, self.broker.state.origin("MAKER").quotes.values(), "")

    def trade(self):
        command = self.new("BETA-HOUSE", time_in_force=IMMEDIATE_OR_CANCEL)
        self.exchange.desk.new_order(self.exchange.state.origin("BETA"), command)

    def bust(self):
        house, last = self.exchange.gateway.venue.clearing, self.exchange.state.last_trade_id
        trade_id = last - self.random.randint(0, 3)
        if trade_id > 0 and not any(trade_id in log.busted for log in house.books.logs.values()):
            bust_trade(house, trade_id)

    def kill_switch(self):
        for stopped in (True, False):
            set_kill_switch(self.broker.desk, "gateway", "", stopped)

    def connect(self):
        if self.links is None:
            out, back = Wire(), Wire()
            session = self.broker.hub.sessions["upstream"]
            theirs, ours = self.exchange.hub.accepted(back), self.broker.hub.connected(out, session)
            self.links = [(out, self.exchange, theirs), (back, self.broker, ours)]

    def deliver(self, everything=False):
        for wire, node, link in self.links or ():
            data = b"".join(wire.writes)
            size = len(data) if everything else self.random.randint(0, 900)
            wire.writes[:] = [data[size:]]
            node.hub.received(link, data[:size])
            node.turn()
        if any(link.closing for _, _, link in self.links or ()):
            self.cut()

    def cut(self, dead=None):
        for _, node, link in self.links or ():
            if node is not dead:
                node.hub.lost(link)
        self.links = None

    def crash(self):
        node = self.random.choice([self.broker, self.broker, self.exchange])
        self.cut(node)
        before = standing(node.gateway.venue)
        node.start()
        assert node.recovered == before

    def take_snapshot(self):
        roster = self.broker.hub.roster
        self.broker.snapshot = roster.last_record, list(roster.snapshot())

    def reload(self):
        reference = self.broker.state.reference
        load_reference(self.broker.desk, replace(reference, series=reference.series[::-1]))

    def wait(self, seconds=None):
        self.now_ns += int((seconds or self.random.choice([0.1, 0.1, 6])) * ONE)
        self.broker.hub.tick()
        self.exchange.hub.tick()

    def check_covered(self):
        """Whatever the exchange has filled or could fill lies within what the broker allows for."""
        ours, theirs = (
            node.state.accounts[ACCOUNT].positions.get(SERIES)
            for node in (self.broker, self.exchange)
        )
        busted = any(log.busted for log in self.exchange.gateway.venue.clearing.books.logs.values())
        if theirs and not busted:
            held, buying, selling = (ours.quantity, ours.buying, ours.selling) if ours else (0,) * 3
            assert theirs.quantity + theirs.buying <= held + buying
            assert theirs.quantity - theirs.selling >= held - selling

    def settle(self):
        for _ in range(12):
            self.connect()
            for _ in range(4):
                self.deliver(everything=True)
            self.wait(2)
        ours, theirs = self.broker.state, self.exchange.state
        assert status.unsettled(self.broker.gateway) == []
        assert positions(ours, [ACCOUNT]) == positions(theirs, [ACCOUNT])
        assert working(ours, [ACCOUNT]) == working(theirs, [ACCOUNT])
        cash = [state.accounts[ACCOUNT].funds("HKD").cash for state in (ours, theirs)]
        assert abs(cash[0] - cash[1]) <= (TICK if self.resets else 0)
        alerts = {alert.kind for alert in status.alerts(self.broker.gateway)}
        assert alerts <= ({"missed_fill"} if self.resets else set()), status.alerts(
            self.broker.gateway
        )
        self.check_answers()

    def check_answers(self):
        """Each request has one verdict, which comes before any fill, and no ExecID repeats."""
        verdicts, exec_ids = Counter(), Counter()
        for sent in sent_messages(self.broker.store.records(0)):
            fields = sent.message.fields
            if sent.session != "MAKER" or fields[35] not in ("8", "9") or fields[11][0] == "q":
                continue
            kind = fields.get(150, "refused")
            exec_ids[fields.get(17) or fields[11]] += 1
            assert kind != "F" or verdicts[fields[11]]
            if kind in ("0", "5", "8", "refused") or (kind == "4" and 41 in fields):
                verdicts[fields[11]] += 1
        assert verdicts == Counter(self.awaited)
        assert set(exec_ids.values()) <= {1}

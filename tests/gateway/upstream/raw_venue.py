"""A gateway with no sockets, whose venue a test plays byte by byte."""

from strikegate.codecs.fix.message import decode
from strikegate.config.loading import load
from strikegate.gateway.upstream import controls, status
from strikegate.model.commands import NewOrder
from strikegate.model.numbers import ONE
from strikegate.session.record import decode_record
from tests.gateway.upstream.checks import check_recovery, check_reservations, upstream
from tests.gateway.upstream.simulation import Node
from tests.session.rig import Wire, cut_messages, enclose, stamp
from tests.support.messages import SERIES
from tests.support.venue import copy_venue

ACCOUNT = "ALPHA-HOUSE"


def deploy(folder, settings=""):
    return load(copy_venue(folder, upstream(1, settings)))


class RawVenue:
    """It starts logged on, with an acknowledged order to buy 10 at 5."""

    def __init__(self, deployment):
        self.now_ns, self.number = 1_800_000_000 * ONE, 1
        self.node = Node(deployment, lambda: self.now_ns)
        self.connect()
        assert self.order("a", 10) is None
        self.order_id = self.heard()[-1][11]
        self.say(self.report("150=0|39=0|14=0|151=10|17=ack|"))

    def connect(self):
        self.wire = Wire()
        engine = self.node.engine
        self.connection = engine.connected(self.wire, engine.sessions["upstream"])
        self.node.flush()
        self.say(self.text("98=0|108=10|", "A"))

    def restart(self, snapshot=False):
        if snapshot:
            registry = self.node.engine.registry
            self.node.snapshot = registry.last_record, list(registry.snapshot())
        self.node.start()
        self.connect()

    def order(self, cl_ord_id, quantity, is_buy=True):
        command = NewOrder(cl_ord_id, ACCOUNT, SERIES, is_buy, quantity * ONE, 5 * ONE)
        refusal = self.node.manager.new_order(self.node.state.source("ALPHA"), command)
        self.node.flush()
        return refusal

    def text(self, body, msg_type="8"):
        """The next message, from MsgType on."""
        self.number += 1
        header = f"34={self.number - 1}|49=STRIKEGATE|52={stamp(self.now_ns)}|56=ALPHA|"
        return f"35={msg_type}|{header}{body}"

    def report(self, body, named=""):
        about = f"11={named}|" if named else f"11={self.order_id}|37=V|"
        return self.text(f"{about}1={ACCOUNT}|55={SERIES}|54=1|{body}")

    def fill(self, exec_id="X", quantity=4, cum=4, price="4.90", named=""):
        terms = f"38=10|44=5|32={quantity}|31={price}|14={cum}|151={10 - cum}|"
        return self.report(f"150=F|39={1 + (cum == 10)}|17={exec_id}|{terms}", named)

    def status(self, cum, more=""):
        return self.report(f"150=I|39={1 + (cum == 10)}|17=0|14={cum}|151={10 - cum}|{more}")

    def say(self, *messages):
        for each in messages:
            self.node.engine.received(
                self.connection, each if isinstance(each, bytes) else enclose(each)
            )
            self.node.flush()

    def heard(self):
        """What the gateway has sent since the last call, once its timers have run."""
        self.now_ns += ONE // 10
        self.node.engine.tick()
        self.node.flush()
        messages, _ = cut_messages(b"".join(self.wire.writes))
        self.wire.writes.clear()
        return [decode(each).fields for each in messages]

    def heard_types(self):
        return "".join(each[35] for each in self.heard())

    @property
    def suspense(self):
        return controls.suspense_of(self.node.gateway)

    def held(self):
        return [(e.symbol, e.is_buy, e.quantity) for e in status.suspense(self.node.gateway)]

    def alerts(self):
        return [alert.kind for alert in status.alerts(self.node.gateway)]

    def booked(self, account=ACCOUNT):
        """The position, and its premium in dollars: the cash that has gone, but for fees."""
        position = self.node.state.accounts[account].positions.get(SERIES)
        if position is None:
            return 0, 0
        return position.quantity, (
            -position.funds.cash - position.quantity * position.fees.fee
        ) / ONE

    def check(self):
        self.node.flush()
        core, records = self.node.gateway.core, self.node.store.records(0)
        check_reservations(core)
        check_recovery(core, [decode_record(each).events for _, each in records])

"""A gateway on real sockets, between a client and a real QuickFIX that a test scripts."""

from contextlib import asynccontextmanager
from itertools import count

from strikegate.gateway.upstream import status
from strikegate.session.record import decode_record
from tests.gateway.upstream.checks import check_recovery, check_reservations, upstream
from tests.support.messages import SERIES, order, pick
from tests.support.ports import free_port
from tests.support.quickfix_peer import quickfix
from tests.support.serving import PATIENCE_SECONDS, serving, until
from tests.support.venue import copy_venue

_exec_ids = count(1)


@asynccontextmanager
async def scripted_venue(folder, **settings):
    port = free_port()
    ids = {"SenderCompID": "STRIKEGATE", "TargetCompID": "ALPHA"}
    # QuickFIX cannot be bound to one interface, but it can turn other machines away.
    allowed = {"AllowedRemoteAddresses": "127.0.0.1"}
    async with quickfix(folder, "acceptor", port, **ids, **allowed, **settings) as peer:
        peer.port = port
        yield peer


def report(sent, exec_type, ord_status, cum=0, leaves=None, **tags):
    """An ExecutionReport about the request `sent`."""
    if leaves is None:
        leaves = int(sent[38]) - cum if ord_status in "01A6E" else 0
    fields = {11: sent.get(11) or sent[117], 17: f"E{next(_exec_ids)}", 37: "V" + sent[34]}
    fields |= {150: exec_type, 39: ord_status, 14: cum, 151: leaves, 6: 0}
    fields |= {54: sent.get(54), 55: SERIES, 41: sent.get(41)}
    return fields | {int(name[1:]): value for name, value in tags.items()}


def fill(sent, quantity, cum, price="5.00", **tags):
    ord_status = tags.pop("_39", None) or ("2" if cum >= int(sent[38]) else "1")
    return report(sent, "F", ord_status, cum, _31=price, _32=quantity, **tags)


def cancel_reject(sent, reason, ord_status="0", words="no"):
    responds_to = "2" if sent.msg_type == "G" else "1"
    fields = {11: sent[11], 41: sent[41], 37: "V", 39: ord_status}
    return fields | {102: reason, 434: responds_to, 58: words}


class Broker:
    def __init__(self, running, venue, client):
        self.running = running
        self.venue = venue
        self.client = client
        self.gateway = running.service.gateway
        self.state = running.state
        self.session = running.service.runner.sessions["upstream"]

    async def forward(self, msg_type, fields):
        """Send a request as the client, and return what reaches the venue."""
        self.client.send(msg_type, fields)
        return await self.venue.next()

    async def hear(self, *tags):
        return pick(await self.client.receive(PATIENCE_SECONDS), *tags)

    async def say(self, fields, msg_type="8"):
        """Send as the venue, and wait until the gateway has acted."""
        counters = self.session.counters
        before = counters.received.get(msg_type, 0)
        await self.venue.send(msg_type, fields)
        await until(lambda: counters.received.get(msg_type, 0) > before)

    async def place(self, cl_ord_id="a", *terms, **tags):
        """An order that the venue has acknowledged."""
        sent = await self.forward("D", order(cl_ord_id, *terms, **tags))
        await self.say(report(sent, "0", "0"))
        assert await self.hear(11, 150) == (cl_ord_id, "0")
        return sent

    async def hears_nothing(self):
        self.client.send("H", {11: "no such order", 54: "1", 55: SERIES})
        assert await self.hear(11, 150) == ("no such order", "I")

    async def go_down(self):
        await self.venue.call("logout")
        # QuickFIX acts on that at its next message, or else at its next whole second.
        self.session.send_transient("0", "", self.running.service.clock())
        await until(lambda: not self.session.logged_on)

    async def come_back(self):
        await self.venue.call("logon")
        await until(lambda: self.session.logged_on)

    async def act(self, action, *arguments):
        return await self.running.service.act("test", "test", lambda: action(*arguments))

    def book(self, account="ALPHA-HOUSE"):
        """The position, and the open buy and sell quantities."""
        position = self.state.accounts[account].positions.get(SERIES)
        return (
            (position.quantity, position.open_buy_qty, position.open_sell_qty)
            if position
            else (0, 0, 0)
        )

    def alerts(self):
        return [alert.kind for alert in status.alerts(self.gateway)]

    def unsettled(self):
        return [(e.cl_ord_id, e.pending, e.in_doubt) for e in status.unsettled(self.gateway)]

    async def check(self):
        await self.running.service.runner.durable()
        records = self.running.service.store.records(0)
        check_reservations(self.gateway.core)
        check_recovery(self.gateway.core, [decode_record(each).events for _, each in records])


@asynccontextmanager
async def broker_at(folder, venue, settings="", client="ALPHA", resets=True, **tables):
    """At the end, the journal and a snapshot must each give the state as it then is."""
    settings += "\nreconnect_seconds = 0.05\nmax_reconnect_seconds = 0.05"
    settings += "\nreset_on_logon = true" * resets
    settings += "\nanswer_seconds = 600" * ("answer_seconds" not in settings)
    async with serving(copy_venue(folder, upstream(venue.port, settings), **tables)) as running:
        session = running.service.runner.sessions["upstream"]
        await until(lambda: session.logged_on)
        # Pass over whatever the last test left unread.
        session.send("H", "11=start\x0154=1\x0155=X\x01", running.service.clock())
        while (await venue.next()).get(11) != "start":
            pass
        broker = Broker(running, venue, await running.client(client))
        yield broker
        await broker.check()

"""Clients that never crash, so that they can say afterwards what they were told."""

from collections.abc import Callable
from random import Random

from strikegate.codecs.fix.message import Message
from strikegate.codecs.fix.values import format_timestamp
from strikegate.journal.memory import MemoryStore
from strikegate.network.client import render
from strikegate.session.application import Application
from strikegate.session.engine import Engine
from strikegate.session.session import Session
from strikegate.session.settings import SessionLimits, SessionSettings
from tests.blocks.helpers import block, side
from tests.counterparty.bench import flatten
from tests.simulation.network import Wire
from tests.support.combinations import group
from tests.support.messages import NOW

ACCOUNTS = {
    "ALPHA": ("ALPHA-HOUSE", "ALPHA-CASH", "ALPHA-MARGIN", "ALPHA-SMALL", "ALPHA-BIG1"),
    "BETA": ("BETA-HOUSE",),
    "MAKER": ("MAKER-1",),
}
# Each series with prices near enough to trade; the last of each is refused.
PRICES = {
    "HKZ50.00C7": ("1.18", "1.19", "1.20", "1.21", "1.22", "1.205"),
    "HKZ50.00F7": ("4.98", "4.99", "5.00", "5.01", "5.02", "9.00"),
    "HSI20000C7": ("448", "449", "450", "451", "452", "450.5"),
}
EXERCISED = "HKZ50.00F7"
CALENDAR = [{600: "HKZ50.00F7", 624: 1, 637: "5.00"}, {600: "HKZ50.00C7", 624: 2, 637: "1.20"}]


class Trader(Application):
    def __init__(self, name: str, random: Random, clock: Callable[[], int]) -> None:
        self.name = name
        self.heard: list[Message] = []
        self.orders_sent: list[str] = []
        self.wire: Wire | None = None
        self.numbers_agreed = True
        """False from its own reset until the gateway has answered a Logon."""
        self._random = random
        self._clock = clock
        self._orders: list[dict[int, str | int]] = []
        self._blocks: list[dict[int, object]] = []
        self._alleged: list[Message] = []
        self._requests = 0
        settings = SessionSettings(
            name=name,
            sender_comp_id=name,
            target_comp_id="STRIKEGATE",
            connect=("127.0.0.1:1",),
            send_next_expected=random.random() < 0.3,
        )
        self.engine = Engine(self, MemoryStore(), [settings], SessionLimits(), clock, lambda: None)
        self.session = self.engine.sessions[name]
        self.engine.start()

    def on_message(self, session: Session, message: Message, now_ns: int) -> None:
        self.heard.append(message)
        if message.get(856) == "1":
            self._alleged.append(message)

    def on_logon(self, session: Session, now_ns: int) -> None:
        self.numbers_agreed = True

    def on_reset(self, session: Session, now_ns: int) -> None:
        self.numbers_agreed = False

    def on_reject(self, session: Session, message: Message, now_ns: int) -> None:
        raise AssertionError(f"{self.name} was sent {message}")

    def act(self) -> None:
        """Sends whether or not it is connected: what is missed goes by resend."""
        random = self._random
        self._requests += 1
        request_id = f"{self.name[0]}{self._requests}"
        quoting = self.name == "MAKER"
        weights = {
            "D": 10,
            "F": 2,
            "G": 3,
            "H": 1,
            "q": 0.3,
            "R": 0.5,
            "AL": 0.3,
            "AE": 20 if self._alleged else 1,
        }
        weights["AB"] = 5
        weights |= {"S": 8, "i": 4, "Z": 0.5} if quoting else {}
        (kind,) = random.choices(list(weights), list(weights.values()))
        symbol = random.choice(list(PRICES))
        account = random.choice(ACCOUNTS[self.name])
        if kind in "FGH" and self._orders:
            self._revisit(kind, request_id)
        elif kind == "AB":
            self._combine(request_id, account)
        elif kind == "q":
            self._send("q", {11: request_id, 530: 7})
        elif kind == "Z":
            self._send("Z", {117: request_id, 298: 4})
        elif kind == "R":
            self._send("R", {131: request_id, 146: 1, 55: symbol, 38: 30})
        elif kind == "AE":
            self._report_block(request_id, random.choice((account, ACCOUNTS[self.name][0])))
        elif kind == "AL":
            head = {710: request_id, 709: 1, 712: 1, 715: "20270301", 1: account, 581: 1}
            self._send("AL", {**head, 55: EXERCISED, 60: NOW, 702: 1, 703: "EX", 704: 1})
        elif kind in "Si":
            self._quote(kind, request_id, account)
        else:
            if self._orders and random.random() < 0.05:
                request_id = random.choice(self.orders_sent)
            order = {
                11: request_id,
                1: account,
                55: symbol,
                54: random.choice((1, 2)),
                38: random.choice((1, 2, 5, 20, 150)),
                40: 2,
                44: random.choice(PRICES[symbol]),
                59: random.choice((0, 0, 0, 1, 1, 3, 4)),
            }
            self.orders_sent.append(request_id)
            self._orders.append(order)
            self._send("D", order)

    def _quote(self, kind: str, request_id: str, account: str) -> None:
        random, entries = self._random, []
        for symbol in random.choices(list(PRICES), k=1 if kind == "S" else random.randint(1, 3)):
            at = random.randrange(4)
            bid, ask = PRICES[symbol][at : at + 2]
            entries.append(
                {55: symbol, 132: bid, 133: ask, 134: 30, 135: random.choice((30, 40, 1))}
            )
        if kind == "S":
            self._send("S", {117: request_id, 1: account, **entries[0]})
        else:
            entries = [{299: number, **each} for number, each in enumerate(entries)]
            head = {117: request_id, 1: account, 296: 1, 302: 1, 304: len(entries)}
            self._send("i", {**head, 295: entries})

    def _report_block(self, request_id: str, account: str) -> None:
        """Answer a block that was alleged, send a report again, or report a new one."""
        random = self._random
        if self._alleged:
            alleged = self._alleged.pop()
            fields = {571: request_id, 856: random.choice((2, 2, 2, 3)), 572: alleged[571]}
            fields[552] = [{54: alleged[54], 1: account}]
        elif self._blocks and random.random() < 0.2:
            fields = random.choice(self._blocks)
        elif self._blocks and random.random() < 0.1:
            fields = {571: request_id, 856: 6, 572: self._blocks[-1][571]}
        else:
            firm = random.choice(
                [name for name in ACCOUNTS if name != self.name or name == "ALPHA"]
            )
            sides = [side("buy", account, None if firm == self.name else firm)]
            sides += [side("sell", "ALPHA-BIG2")] * (firm == self.name)
            terms = random.choice(({}, {"legs": CALENDAR, "price": "3.80"}))
            fields = block(request_id, *sides, _75=None, **terms)
        self._blocks.append(fields)
        self.session.send("AE", render(flatten(fields)), self._clock())

    def _combine(self, request_id: str, account: str) -> None:
        """A calendar spread, either way round, which the outrights' prices can also fill."""
        random = self._random
        way, (near, far) = random.choice((1, -1)), list(PRICES)[:2]
        order = {11: request_id, 1: account, 55: "HKZ", 54: random.choice((1, 2))}
        order |= {
            38: random.choice((1, 2, 5)),
            40: 2,
            44: f"{way * random.randint(378, 382) / 100:.2f}",
        }
        order |= {59: random.choice((0, 0, 0, 3, 4)), 555: group(((way, far), (-way, near)))}
        self.orders_sent.append(request_id)
        self._orders.append(order)
        self._send("AB", order)

    def _revisit(self, kind: str, request_id: str) -> None:
        order = self._random.choice(self._orders[-6:])
        if kind == "H":
            self._send("H", {tag: order[tag] for tag in (11, 55, 54)})
        elif kind == "F":
            self._send("F", {11: request_id, 41: order[11], 55: order[55], 54: order[54]})
        else:
            price = self._random.choice((order[44], *PRICES.get(order[55], ())))
            terms = {11: request_id, 38: self._random.choice((1, 3, 30)), 44: price}
            self._send("AC" if 555 in order else "G", {**order, 41: order[11], **terms})
            order.update(terms)

    def _send(self, msg_type: str, fields: dict[int, str | int]) -> None:
        if msg_type in ("D", "F", "G", "q", "AB", "AC"):
            fields = {**fields, 60: format_timestamp(self._clock())}
        self.session.send(msg_type, render(flatten(fields)), self._clock())

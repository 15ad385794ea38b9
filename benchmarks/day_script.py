"""A seeded mix of messages like an options day's, each with the answers that it must get.

Sessions race, so no answer may depend on which comes first. Each series therefore has a fair price
that stays put: quotes are 2 to 5 ticks from it, resting orders further, and takers reach 5 ticks.
"""

from collections import defaultdict
from dataclasses import dataclass, field
from datetime import date
from itertools import count, product
from random import Random
from typing import NamedTuple

from strikegate.model.pricing import black76
from tests.support.venue import session, table

Fields = list[tuple[int, object]]
Answer = dict[int, str]
"""Some of an answer's fields. Text(58) is only its start."""

CLASSES = [f"D{first}{second}" for first, second in product("AB", "ABCDE")]
MONTHS = {4: "DP", 5: "EQ", 6: "FR", 9: "IU"}
STRIKES = range(88, 113)
SPOT_CENTS = 9800
MAKERS, TRADERS, FEED = ("QUOTER-A", "QUOTER-B"), ("SORTED", "LISTED", "WORDY"), "TICKER"
ACCOUNTS_A_TRADER = 20
# Of a hundred messages. A mass quote has 5 to 40 entries.
MIX = {
    "quote": 30,
    "mass_quote": 6,
    "amendment": 24,
    "tick": 15,
    "order": 9,
    "cancel": 8,
    "trade": 3,
    "combination": 2,
    "refusal": 2,
    "status": 1,
}
_TIME = "20270301-02:00:00.000"
_CLASS_TERMS = "HKD,100,0.01,physical,B,1,1,no,30,3.00,,150000,,,1000"


class Listed(NamedTuple):
    symbol: str
    code: str
    month: int
    strike: int
    is_call: bool
    fair: int
    """In cents, as every price here is."""


class Scripted(NamedTuple):
    sender: str
    msg_type: str
    fields: Fields
    answers: list[Answer]
    entries: int = 1


@dataclass
class Working:
    cl_ord_id: str
    account: str
    series: Listed
    is_buy: bool


def _listed(code: str, month: int, strike: int, is_call: bool) -> Listed:
    years = (date(2027, month, 28) - date(2027, 3, 1)).days / 365
    fair = round(100 * black76(is_call, SPOT_CENTS / 100, strike, 0.4, years))
    return Listed(
        f"{code}{strike}.00{MONTHS[month][not is_call]}7", code, month, strike, is_call, fair
    )


SERIES = {terms: _listed(*terms) for terms in product(CLASSES, MONTHS, STRIKES, (True, False))}


def _price(cents: int) -> str:
    return f"{cents / 100:.2f}"


def _accounts(trader: str) -> list[str]:
    return [f"{trader}-{number}" for number in range(ACCOUNTS_A_TRADER)]


def settings() -> str:
    firms = [
        f'[[participants]]\nid = "{name}"\nmarkets = ["hkex-stock"]\n{terms}\n{session(name, name)}'
        for names, terms in (
            (MAKERS, f"market_maker_in = {CLASSES}"),
            (TRADERS, "client_business = true"),
        )
        for name in names
    ]
    return "\n".join([*firms, session(FEED, TRADERS[0], role="price-feed")])


def tables() -> dict[str, str]:
    clients = [(trader, name) for trader in TRADERS for name in _accounts(trader)]
    spot = ",".join(_price(SPOT_CENTS + step) for step in (0, -5, 0))
    rows = {
        "classes": [f"{code},hkex-stock,{code},{_CLASS_TERMS}" for code in CLASSES],
        "series": [f"{each.symbol},{_price(each.fair)},,,,," for each in SERIES.values()],
        "underlyings": [f"{code},{spot}" for code in CLASSES],
        "accounts": [f"{name},{name},market-maker,,,," for name in MAKERS]
        + [f"{name},{trader},margin,,1000,10000000," for trader, name in clients],
        "holdings": [f"{name},HKD,1000000000" for _, name in clients],
    }
    return {name: "\n".join([table(name).rstrip(), *lines, ""]) for name, lines in rows.items()}


@dataclass
class Script:
    draw: Random
    quoted_lots: int = 0
    """How many contracts the takers buy and sell, all of them from quotes."""
    _ids: count = field(default_factory=count)
    _working: dict[str, list[Working]] = field(default_factory=lambda: defaultdict(list))
    _spots: dict[str, int] = field(default_factory=lambda: dict.fromkeys(CLASSES, SPOT_CENTS))

    def opening(self) -> list[Scripted]:
        """Each maker quotes every series, and each trader has orders to amend."""
        quotes = [
            self._mass_quote_of(maker, [each for each in SERIES.values() if each.code == code])
            for maker, code in product(MAKERS, CLASSES)
        ]
        return quotes + [self.order() for _ in range(600)]

    def messages(self, total: int) -> list[Scripted]:
        kinds = self.draw.choices(list(MIX), list(MIX.values()), k=total)
        return [getattr(self, kind)() for kind in kinds]

    def quote(self) -> Scripted:
        maker, quote_id = self.draw.choice(MAKERS), f"q{next(self._ids)}"
        name, sides = [(117, quote_id), (1, maker)], self._sides(self._series())
        fields = name + sides if maker == MAKERS[0] else sorted([*name, *sides, (60, _TIME)])
        return Scripted(maker, "S", fields, [{35: "AI", 117: quote_id, 297: "0"}])

    def mass_quote(self) -> Scripted:
        near = self._series()
        chain = [SERIES[near.code, near.month, *each] for each in product(STRIKES, (True, False))]
        chosen = self.draw.sample(chain, self.draw.randint(5, 40))
        return self._mass_quote_of(self.draw.choice(MAKERS), chosen)

    def tick(self) -> Scripted:
        if self.draw.random() < 0.3:
            series = self._series()
            entries = [("2", series.symbol, series.fair + self.draw.randint(-2, 2))]
        else:
            code = self.draw.choice(CLASSES)
            moved = self._spots[code] + self.draw.choice((-5, 5))
            spot = self._spots[code] = max(SPOT_CENTS - 15, min(SPOT_CENTS + 15, moved))
            entries = [("0", code, spot - 5), ("1", code, spot), ("2", code, spot)]
        fields = [(268, len(entries))]
        for kind, symbol, cents in entries:
            fields += [(279, 0), (269, kind), (55, symbol), (270, _price(cents))]
        return Scripted(FEED, "X", fields, [])

    def order(self) -> Scripted:
        trader, order = self._new()
        self._working[trader].append(order)
        fields = self._laid_out(trader, order, self._resting_terms(order))
        return Scripted(trader, "D", fields, [{35: "8", 11: order.cl_ord_id, 150: "0"}])

    def amendment(self) -> Scripted:
        trader = self.draw.choice(TRADERS)
        order = self.draw.choice(self._working[trader])
        earlier, order.cl_ord_id = order.cl_ord_id, self._id(trader)
        terms = [(41, earlier), *self._resting_terms(order)]
        answer = {35: "8", 11: order.cl_ord_id, 150: "5", 38: str(dict(terms)[38])}
        return Scripted(trader, "G", self._laid_out(trader, order, terms), [answer])

    def cancel(self) -> Scripted:
        trader = max(TRADERS, key=lambda each: len(self._working[each]))
        working = self._working[trader]
        order = working.pop(self.draw.randrange(len(working)))
        earlier, order.cl_ord_id = order.cl_ord_id, self._id(trader)
        fields = self._laid_out(trader, order, [(41, earlier)])
        return Scripted(trader, "F", fields, [{35: "8", 11: order.cl_ord_id, 150: "4"}])

    def trade(self) -> Scripted:
        """One contract, so that it makes one trade whatever is left of the best quote."""
        trader, order = self._new()
        price = order.series.fair + (5 if order.is_buy else -5)
        fields = self._laid_out(trader, order, [(38, 1), (40, 2), (44, _price(price)), (59, 3)])
        self.quoted_lots += 1
        answers = [{11: order.cl_ord_id, 150: "0"}, {11: order.cl_ord_id, 150: "F", 39: "2"}]
        return Scripted(trader, "D", fields, answers)

    def combination(self) -> Scripted:
        """A call spread. Most rest well below the legs' prices; the others trade with the legs."""
        trader, order = self._new()
        code, month, strike = order.series.code, order.series.month, self.draw.choice(STRIKES[:-5])
        low, high = SERIES[code, month, strike, True], SERIES[code, month, strike + 5, True]
        trades = self.draw.random() < 0.3
        price = low.fair - high.fair + (10 if trades else -self.draw.randint(15, 30))
        fields = [(11, order.cl_ord_id), (1, order.account), (54, 1), (55, code), (555, 2)]
        for side, leg in enumerate((low, high), 1):
            fields += [(600, leg.symbol), (623, 1), (624, side)]
        fields += [(60, _TIME), (38, 1), (40, 2), (44, _price(price)), (59, 3 * trades)]
        answers = [{11: order.cl_ord_id, 150: "0", 442: "3"}]
        if trades:
            self.quoted_lots += 2
            answers += [{150: "F", 39: "2", 442: "3"}, *[{150: "F", 442: "2", 32: "1"}] * 2]
        return Scripted(trader, "AB", fields, answers)

    def refusal(self) -> Scripted:
        trader, order = self._new()
        terms = dict(self._resting_terms(order))
        reason = self.draw.choice(["TICK_SIZE", "ORDER_SIZE", "MAX_FLUCTUATION", "UNKNOWN_ORDER"])
        if reason == "UNKNOWN_ORDER":
            fields = self._laid_out(trader, order, [(41, self._id(trader))])
            return Scripted(trader, "F", fields, [{35: "9", 11: order.cl_ord_id, 58: reason}])
        terms |= {
            "TICK_SIZE": {44: f"{terms[44]}5"},
            "ORDER_SIZE": {38: 5000},
            "MAX_FLUCTUATION": {44: _price(order.series.fair + 900)},
        }[reason]
        fields = self._laid_out(trader, order, list(terms.items()))
        return Scripted(trader, "D", fields, [{11: order.cl_ord_id, 150: "8", 58: reason}])

    def status(self) -> Scripted:
        trader = self.draw.choice(TRADERS)
        order = self.draw.choice(self._working[trader])
        fields = [(11, order.cl_ord_id), (55, order.series.symbol), (54, 2 - order.is_buy)]
        return Scripted(trader, "H", fields, [{11: order.cl_ord_id, 150: "I", 39: "0"}])

    def _series(self) -> Listed:
        """More often a near month, and a strike near the money."""
        (month,) = self.draw.choices(list(MONTHS), (4, 3, 2, 1))
        strike = round(self.draw.triangular(STRIKES[0], STRIKES[-1], SPOT_CENTS / 100))
        return SERIES[self.draw.choice(CLASSES), month, strike, self.draw.random() < 0.5]

    def _sides(self, series: Listed) -> Fields:
        bid, offer = series.fair - self.draw.randint(2, 5), series.fair + self.draw.randint(2, 5)
        sizes = [(tag, 10 * self.draw.randint(3, 10)) for tag in (134, 135)]
        return [(55, series.symbol), (132, _price(bid)), (133, _price(offer)), *sizes]

    def _mass_quote_of(self, maker: str, chosen: list[Listed]) -> Scripted:
        quote_id, size = f"m{next(self._ids)}", len(chosen)
        fields = [(117, quote_id), (301, 2), (1, maker), (296, 1), (302, 1), (311, chosen[0].code)]
        fields += [(304, size), (295, size)]
        for number, series in enumerate(chosen):
            fields += [(299, number), *self._sides(series)]
        answer = {35: "b", 117: quote_id, 297: "0", 295: str(size)}
        return Scripted(maker, "i", fields, [answer], size)

    def _id(self, trader: str) -> str:
        number = next(self._ids)
        return f"{self.draw.getrandbits(96):024x}-{number}" if trader == "WORDY" else str(number)

    def _new(self) -> tuple[str, Working]:
        trader = self.draw.choice(TRADERS)
        account, is_buy = self.draw.choice(_accounts(trader)), self.draw.random() < 0.5
        return trader, Working(self._id(trader), account, self._series(), is_buy)

    def _resting_terms(self, order: Working) -> Fields:
        away = self.draw.randint(6, 30)
        price = order.series.fair + (-away if order.is_buy else away)
        return [(38, self.draw.randint(1, 50)), (40, 2), (44, _price(price))]

    def _laid_out(self, trader: str, order: Working, terms: Fields) -> Fields:
        """Each trader's engine has its own order of fields, and its own optional ones."""
        series, side = order.series, (54, 2 - order.is_buy)
        start, is_cancel = [(11, order.cl_ord_id), (1, order.account)], 38 not in dict(terms)
        if trader == "SORTED":
            return sorted([*start, (55, series.symbol), side, (60, _TIME), *terms])
        if trader == "LISTED":
            expiry, kind = f"2027{series.month:02}", "OCXXXX" if series.is_call else "OPXXXX"
            named = [
                (55, series.code),
                (461, kind),
                (167, "OPT"),
                (200, expiry),
                (202, series.strike),
            ]
            handling = [] if is_cancel else [(21, 1)]
            return [*start, *handling, *named, side, (60, _TIME), *terms]
        parties = [(453, 1), (448, f"desk-{len(order.account)}"), (447, "D"), (452, 12)]
        text = [(58, "working the client's order")] if self.draw.random() < 0.3 else []
        return [*terms, side, (55, series.symbol), *start, *parties, (60, _TIME[:-4]), *text]

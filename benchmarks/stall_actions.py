"""What `stalls` does to a venue. Each function is one action, and returns when it is over."""

import time
from concurrent.futures import ThreadPoolExecutor
from random import Random

from benchmarks import driver
from benchmarks.stall_venue import INDEX_LEGS, LEGS, LOT, QUOTED, SYMBOLS, Client, Venue


def fill(venue: Venue) -> None:
    """The orders arrive as fast as the gateway takes them."""
    with ThreadPoolExecutor() as pool:
        heard = pool.submit(venue.hear_ends, "0")
        for lot in venue.lots:
            venue.owner.socket.sendall(lot)
        heard.result()
    venue.owner.sent += venue.count


def kill(venue: Venue) -> None:
    venue.operate("kill", participant="BENCH")
    venue.hear_ends()


def kill_then_cross(venue: Venue) -> None:
    """The worst case: an order meets every swept one, in a single book."""
    seller = Client(venue.acceptor.port, "ALPHA")
    venue.operate("kill", participant="BENCH")
    seller.send([driver.order("crosses", "ALPHA-HOUSE", SYMBOLS[0], "2", "4.00")])
    venue.hear_ends()


def take_book(venue: Venue) -> None:
    """One order trades with every one of them."""
    seller = Client(venue.acceptor.port, "ALPHA")
    kind, body = driver.order("takes", "ALPHA-HOUSE", SYMBOLS[0], "2", "4.00")
    seller.send([(kind, body.replace("\x0138=10\x01", f"\x0138={10 * venue.count}\x01"))])
    with ThreadPoolExecutor() as pool:
        pool.submit(seller.read_until, b"\x01150=F\x01", venue.count)
        venue.hear_ends("F")


def mass_cancel(venue: Venue) -> None:
    venue.owner.send([("q", "11=all\x01530=7\x0160=20270301-02:00:00\x01")])
    venue.hear_ends()


def operator_cancel(venue: Venue) -> None:
    with ThreadPoolExecutor() as pool:
        heard = pool.submit(venue.hear_ends)
        venue.operate("cancel", session="OWNER", on_behalf=True)
        heard.result()


def disconnect(venue: Venue) -> None:
    venue.owner.socket.close()
    venue.wait_until(lambda: not venue.get("status")["working_orders"])


def lose_the_venue(venue: Venue) -> None:
    """Upstream only: the link is dropped and made again, which puts every order in doubt."""
    venue.operate("disable-session", session="upstream")
    venue.wait_until(lambda: venue.get("routes")["rows"][0]["in_doubt"] == venue.count)
    venue.operate("enable-session", session="upstream")
    venue.wait_until(lambda: venue.get("routes")["rows"][0]["in_doubt"] < venue.count)
    time.sleep(venue.count / 100_000)


def close(venue: Venue) -> None:
    venue.hear_ends("C")


def end_of_day(venue: Venue) -> None:
    venue.operate("end-of-day", rulebook="hkex-stock")
    venue.wait_until(lambda: not any(each["step"] for each in venue.get("day")["markets"]))
    time.sleep(0.5)  # It then frees what it has dropped.


def band(venue: Venue) -> None:
    venue.operate("set-reference-price", symbol=SYMBOLS[0], price="9.00")
    venue.hear_ends()


def mass_status(venue: Venue) -> None:
    venue.owner.send([("AF", f"584=s\x01585=1\x0155={SYMBOLS[0]}\x01")])
    venue.owner.read_until(b"\x01912=Y\x01")


def resend(venue: Venue) -> None:
    """Of the first 100,000 reports."""
    count = min(venue.count, 100_000)
    venue.owner.send([("2", f"7=2\x0116={count + 1}\x01")])
    venue.owner.read_until(b"\x0143=Y\x01", count)


def market_data(venue: Venue) -> None:
    """A list of every series, and the books of up to 19,000 of them while a sweep begins."""
    reader = Client(venue.acceptor.port, "BETA")
    reader.send([("x", "320=all\x01559=4\x01")])
    reader.read_until(b"\x01893=Y\x01")
    classes = [row for row in venue.get("classes?limit=500")["rows"] if row["series"]]
    classes = [row for row in classes if row["rulebook"] == "hkex-stock"][:18]
    names = "".join(f"55={row['class']}\x01" for row in classes)
    terms = "262=books\x01263={}\x01264=1\x01265=1\x01267=1\x01269=0\x01"
    terms += f"146={len(classes)}\x01{names}"
    reader.send([("V", terms.format(1))])
    reader.read_until(b"\x0135=W\x01", sum(row["series"] for row in classes))
    venue.operate("cancel", account="LARGE")
    reader.send([("V", terms.format(2)), ("5", "")])
    reader.read_until(b"\x0135=5\x01")


def pages(venue: Venue) -> None:
    """What the console and Prometheus ask for."""
    venue.fetch("metrics")
    for query in (
        *("status", "orders?limit=500", "orders?account=LARGE", f"book?symbol={SYMBOLS[0]}"),
        *("series?limit=500", "chain?class=HKZ", "positions?limit=500", "risk", "standings", "day"),
    ):
        venue.get(query)


def reload(venue: Venue) -> None:
    with (venue.acceptor.folder / "accounts.csv").open("a") as file:
        file.write("ANOTHER,BENCH,house\n")
    venue.operate("reload")


def reload_fee(venue: Venue) -> None:
    """A new tier changes the fee that every order reserves."""
    classes = venue.acceptor.folder / "classes.csv"
    classes.write_text(classes.read_text().replace("physical,B,1,", "physical,B,2,"))
    venue.operate("reload")
    time.sleep(venue.count / 300_000)


def reload_series(venue: Venue) -> None:
    with (venue.acceptor.folder / "series.csv").open("a") as file:
        file.write("HKZ199.00F7,0.05\n")
    venue.operate("reload")


def replace_orders(venue: Venue) -> None:
    """Up to 200,000 are each cancelled for a new one, and then 5,000 more are added."""
    owner, count = venue.owner, min(venue.count, 200_000)
    for first in range(0, count + 5000, LOT // 4):
        requests = []
        for n in range(first, first + LOT // 4):
            symbol = SYMBOLS[n % len(SYMBOLS)]
            terms = f"11=c{n}\x0141=o{n}\x0154=1\x0155={symbol}\x0160=20270301-02:00:00\x01"
            requests += [("F", terms)] if n < count else []
            requests.append(driver.order(f"r{n}", "OWN", symbol, "1", "4.00"))
        owner.send(requests)
        owner.read_until(b"\x01150=0\x01", LOT // 4)
    venue.count += 5000


def _sell_while_ticking(
    venue: Venue, seller: Client, account: str, prices: dict[str, str], *ticks: str
) -> None:
    """Each sale follows a tick. `ticks` are an underlying's symbol, and then its prices in turn."""
    feed = Client(venue.acceptor.port, "TICKER")
    for number, symbol in enumerate(list(prices)[:: len(prices) // 20]):
        price = ticks[1 + number % (len(ticks) - 1)]
        feed.send([("X", f"268=1\x01279=0\x01269=2\x0155={ticks[0]}\x01270={price}\x01")])
        time.sleep(0.02)
        seller.send([driver.order(f"{account}{number}", account, symbol, "2", prices[symbol])])
        seller.read_until(b"\x01150=0\x01")
    feed.log_out()


def funds(venue: Venue) -> None:
    """Sales by an account with 1,000 legs on a stock, and cash below its running upper bound."""
    prices = dict.fromkeys(LEGS, "5.00")
    _sell_while_ticking(venue, venue.owner, "LARGE", prices, "HKZ", "48.00", "48.02")


def index_funds(venue: Venue) -> None:
    """The same with 2,000 legs on an index, which also jumps out of the bounds' range."""
    seller = Client(venue.acceptor.port, "ALPHA")
    _sell_while_ticking(venue, seller, "INDEX", INDEX_LEGS, "HSI", "20000", "20010", "20900")


def mass_quotes(venue: Venue) -> None:
    """Five of 1,000 entries, by a maker whose funds are checked and are below its running bound."""
    maker = Client(venue.acceptor.port, "MAKER")
    sides = "132=4.99\x01133=5.01\x01134=30\x01135=30\x01"
    entries = "".join(f"299={n}\x0155={symbol}\x01{sides}" for n, symbol in enumerate(QUOTED))
    for number in range(5):
        head = f"117=q{number}\x011=MAKER-2\x01301=3\x01296=1\x01302=1\x01304={len(QUOTED)}\x01"
        maker.send([("i", f"{head}295={len(QUOTED)}\x01{entries}")])
        maker.read_until(b"\x01297=0\x01")
    maker.log_out()


def add_large_accounts(tables: dict[str, str]) -> None:
    draw, series = Random(1), dict.fromkeys(LEGS, "5.00") | INDEX_LEGS
    tables["holdings"] += "LARGE,HKD,60000000\nINDEX,HKD,200000000\nMAKER-2,HKD,560000000\n"
    for account, symbols in ("LARGE", LEGS), ("INDEX", INDEX_LEGS):
        sizes = (-20, -10, 10, 20) if account == "LARGE" else (-2, -1, 1, 2)
        tables["holdings"] += "".join(f"{account},{s},{draw.choice(sizes)}\n" for s in symbols)
    head, _, rows = tables["accounts"].partition("\n")
    tables["accounts"] = f"{head},pre_trade_margin\n{rows}LARGE,BENCH,margin\nINDEX,ALPHA,margin\n"
    tables["accounts"] += "MAKER-2,MAKER,market-maker,,,,,yes\n"
    series |= dict.fromkeys(QUOTED, "5.00")
    listed = {row.partition(",")[0] for row in tables["series"].splitlines()}
    tables["series"] += "".join(f"{s},{price}\n" for s, price in series.items() if s not in listed)


def _rewrite(venue: Venue, table: str, old: str, new: str) -> None:
    path = venue.acceptor.folder / f"{table}.csv"
    assert old in path.read_text()
    path.write_text(path.read_text().replace(old, new))
    venue.operate("reload")
    time.sleep(0.5)


def reload_closes(venue: Venue) -> None:
    """Nearly every series has a new close, as on a new day."""
    _rewrite(venue, "series", ",5.00", ",5.01")


def reload_limits(venue: Venue) -> None:
    """Each further account has a new limit."""
    _rewrite(venue, "accounts", "10000000,allow", "20000000,allow")


def reload_tick(venue: Venue) -> None:
    """Of the class in which every order and position is."""
    _rewrite(venue, "classes", "HKZ,HKD,1000,0.01,", "HKZ,HKD,1000,0.005,")
    time.sleep(venue.count / 300_000)


def adjust(venue: Venue) -> None:
    """The stock is split, after an end of day that lists the next day's series."""
    terms = {"classes": ["HKZ=HKY"], "ex_date": "2027-03-02", "split": "1:2"}
    venue.operate("adjust", **terms)
    end_of_day(venue)
    venue.wait_until(lambda: venue.get("series?class=HKY")["rows"])
    venue.wait_until(
        lambda: not any(row["halts"] for row in venue.get("classes?limit=500")["rows"])
    )

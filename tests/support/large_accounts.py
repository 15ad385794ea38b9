"""Venues on which one account has many legs, on a stock or on an index."""

from random import Random

from strikegate.model.pricing import black76
from tests.support.venue import table

ACCOUNTS = """account,participant,type,margin_method,omnibus,pre_trade_margin
LARGE,ALPHA,margin,{method},{omnibus},
SMALL,ALPHA,margin,,,
BETA-HOUSE,BETA,house,,,
MAKER-1,MAKER,market-maker,,,yes
"""


def stock_series(count):
    return {f"HKZ{30 + n // 10 / 4:.2f}{'DEFGIPQRSU'[n % 10]}7": "5.00" for n in range(count)}


def index_series(count):
    prices = {}
    for n in range(count):
        strike, month = 19_000 + 50 * (n // 6), "FILRUX"[n % 6]
        price = black76(month < "M", 20_000, strike, 0.2, (1 + n % 3) / 4)
        prices[f"HSI{strike}{month}7"] = str(max(1, round(price)))
    return prices


def large_tables(series, method="", omnibus="", holder="LARGE"):
    """`holder` has a few contracts of each series, more often short than long, and no cash."""
    draw, listed = Random(3), table("series")
    legs = [f"{holder},{each},{draw.choice([-3, -2, -1, 1, 2])}\n" for each in series if holder]
    return {
        "series": listed + "".join(f"{s},{p}\n" for s, p in series.items() if s not in listed),
        "accounts": ACCOUNTS.format(method=method, omnibus=omnibus),
        "holdings": "account,asset,quantity\nSMALL,HKD,1000000\n" + "".join(legs),
    }

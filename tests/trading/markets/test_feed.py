import pytest

from strikegate.errors import InputError
from strikegate.market.numbers import parse
from strikegate.market.reference import Prices
from strikegate.trading import controls
from strikegate.trading.markets.feed import Update
from tests.support.floor import Floor
from tests.support.messages import SERIES
from tests.trading.markets.helpers import rebuilt, restart


def update(symbol, **figures):
    return Update(symbol, **{name: parse(value) for name, value in figures.items()})


def feed(floor, *updates, snapshot=False):
    floor.venue.markets.feed.take(updates, snapshot)


@pytest.mark.parametrize("way", [0, 1], ids=["journal", "snapshot"])
def test_a_side_that_has_gone_stops_quotes_and_stays_gone(way):
    floor = Floor()
    feed(floor, update("HKZ", bid="0"))
    restart(floor, rebuilt(floor)[way])
    assert floor.quote("4.95", "5.05") == "MISSING_PRICE"
    feed(floor, update("HKZ", bid="47.90"))
    assert floor.quote("4.85", "5.15") == "accepted"


def test_a_side_that_the_other_has_crossed_goes():
    floor = Floor()
    stock = floor.state.underlyings["HKZ"]
    feed(floor, update("HKZ", bid="48.00"))
    assert stock.ask == parse("48.00")
    feed(floor, update("HKZ", bid="48.05"))
    assert (stock.bid, stock.ask) == (parse("48.05"), None)
    feed(floor, update("HKZ", ask="48.00"))
    assert (stock.bid, stock.ask) == (None, parse("48.00"))


@pytest.mark.parametrize(
    ("bad", "words"),
    [
        (update("CHX", bid="50.10", ask="50.05"), "bid 50.1 is above offer 50.05"),
        (update("CHX", price="0"), "above 0"),
        (update("CHX", close="0"), "above 0"),
        (update("CHX", delta="0.5"), "no delta"),
        (update("HSI", volatility="25"), "0.25 for 25%"),
        (update("HSI20000O7", delta="0.5"), "a put's delta is negative"),
        (update("HSI20000C7", delta="50"), "between -1 and 1"),
    ],
)
def test_one_bad_figure_leaves_all_unchanged(bad, words):
    floor = Floor()
    with pytest.raises(InputError, match=words):
        feed(floor, update("HKZ", bid="0"), update(SERIES, close="6"), bad)
    assert floor.events() == []


@pytest.mark.parametrize("way", [0, 1], ids=["journal", "snapshot"])
def test_a_snapshot_that_repeats_itself_undoes_nothing(way):
    floor = Floor()
    old = update(SERIES, price="5.10", close="5.05")
    feed(floor, old, snapshot=True)
    assert floor.state.series[SERIES].price == parse("5.10")
    controls.set_prices(floor.desk, [Prices(SERIES, close=parse("7"))])
    floor.order("buy", 2, "9.00")
    floor.order("sell", 1, "9.00", account="BETA-HOUSE")
    restart(floor, rebuilt(floor)[way])
    floor.events()
    feed(floor, old, snapshot=True)
    assert floor.events() == []
    feed(floor, update(SERIES, price="5.10"))  # as an increment, it is a new trade
    assert floor.state.series[SERIES].price == parse("5.10")


def test_a_first_snapshot_with_yesterdays_price_does_not_undo_a_trade():
    floor = Floor()
    floor.order("buy", 1, "6.00")
    floor.order("sell", 1, "6.00", account="BETA-HOUSE")
    feed(floor, update(SERIES, price="5.00", close="5.00"), snapshot=True)
    assert floor.state.series[SERIES].price == parse("6.00")

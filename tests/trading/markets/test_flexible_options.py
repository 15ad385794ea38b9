from datetime import date

import pytest

from strikegate.errors import InputError
from strikegate.market.numbers import parse
from strikegate.trading.markets.controls import list_flexible_option
from tests.support.floor import Floor
from tests.trading.markets.helpers import rebuilt, restart


def test_it_trades_once_listed_and_after_a_restart():
    floor = Floor()
    series = list_flexible_option(
        floor.desk, "HSI", True, parse("20123"), "2027-04", delta=parse("0.5")
    )
    assert (series.symbol, series.expiry, series.flexible) == (
        "HSI20123D7",
        date(2027, 4, 29),
        True,
    )
    for venue in rebuilt(floor):
        restart(floor, venue)
        assert floor.order("buy", 1, "400", "HSI20123D7") == "accepted"
    with pytest.raises(InputError, match="listed already"):
        list_flexible_option(floor.desk, "HSI", True, parse("20123"), "2027-04")


@pytest.mark.parametrize(
    ("code", "strike", "month", "delta", "words"),
    [
        ("HKZ", "51", "2027-04", "0", "has no Flexible Options"),
        ("HSX", "20123", "2027-04", "0", "there is no class"),
        ("HSI", "20123.5", "2027-04", "0", "whole index points"),
        ("HSI", "20000", "2027-04", "0", "a standard series"),
        ("HSI", "20123", "2027-02", "0", "has expired"),
        ("HSI", "20123", "April", "0", "written as 2027-05"),
        ("HSI", "20123", "2027-04", "5", "between -1 and 1"),
        ("HSI", "20123", "2027-04", "-0.5", "a call's delta is positive"),
    ],
)
def test_a_wrong_call_lists_nothing(code, strike, month, delta, words):
    floor = Floor()
    with pytest.raises(InputError, match=words):
        list_flexible_option(floor.desk, code, True, parse(strike), month, delta=parse(delta))
    assert floor.events() == []

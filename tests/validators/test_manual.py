import re
from pathlib import Path

from strikegate.market.reasons import Reason
from tests.support.floor import Floor

MANUAL = (Path(__file__).parents[2] / "docs/rules.md").read_text(encoding="utf-8")
EXAMPLE = re.compile(r"^    (\S+) (buy|sell|quote)s (\d+) (\S+) at (\S+)\n    (.+)$", re.MULTILINE)


def test_each_example_gets_the_refusal_that_is_printed():
    examples, floor = EXAMPLE.findall(MANUAL), Floor()
    assert len(examples) == len(re.findall(r"^    [A-Z_]+: ", MANUAL, re.MULTILINE)) > 0
    for account, side, quantity, symbol, price, refusal in examples:
        if side == "quote":
            floor.quote(*price.split("/"), symbol, quantity, account)
        else:
            floor.order(side, quantity, price, symbol, account)
        assert floor.refusal == refusal


def test_every_reason_code_is_explained():
    assert [reason for reason in Reason if f"`{reason}`" not in MANUAL] == []

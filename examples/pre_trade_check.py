"""Judge orders and a quote from Python, with no gateway running.

python examples/pre_trade_check.py config/gateway.toml
"""

import sys

from strikegate import Checker

checker = Checker(sys.argv[1])

print(checker.order("ALPHA-HOUSE", "HKZ48.00F7", "buy", 10, "3.84"))
print(checker.order("ALPHA-SMALL", "HKZ48.00F7", "buy", 101, "3.845", every_reason=True))

verdict = checker.quote(
    "MAKER-1", "HKZ48.00F7", bid="3.74", bid_quantity=30, ask="3.94", ask_quantity=30
)
if not verdict:
    print(f"refused for {verdict.reason}, because the {verdict.detail}")

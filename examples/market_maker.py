"""Keep a quote in one series, and lean it against each fill.

python examples/market_maker.py 9878 HKZ48.00F7 3.84
"""

import asyncio
import sys
from decimal import Decimal
from itertools import count

from strikegate import Client

TICK = Decimal("0.01")
SIZE = 30


async def make_market(port: int, symbol: str, fair: Decimal) -> None:
    quote_ids = count(1)

    def quote() -> None:
        about = {1: "MAKER-1", 55: symbol, 117: next(quote_ids)}
        client.send("S", about | {132: fair - 2 * TICK, 133: fair + 2 * TICK, 134: SIZE, 135: SIZE})

    async with Client("127.0.0.1", port, "MAKER", reset_on_logon=True) as client:
        quote()
        async for message in client:
            if message.msg_type == "AI":
                print(message.get(58) or f"quoting round {fair}", flush=True)
            elif message.get(150) == "F":
                bought = message[54] == "1"
                print("bought" if bought else "sold", message[32], "at", message[31], flush=True)
                fair += -TICK if bought else TICK
                quote()


if __name__ == "__main__":
    asyncio.run(make_market(int(sys.argv[1]), sys.argv[2], Decimal(sys.argv[3])))

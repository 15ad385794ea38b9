"""Send one order with QuickFIX, which checks the answer against the gateway's dictionary.

strikegate dictionary 4.4 > FIX44.xml
python examples/quickfix_client.py 9878 FIX44.xml HKZ48.00F7 3.84
"""

import queue
import sys
import tempfile
import uuid

import quickfix

SETTINGS = """
[SESSION]
ConnectionType=initiator
BeginString=FIX.4.4
SenderCompID=ALPHA
TargetCompID=STRIKEGATE
SocketConnectHost=127.0.0.1
SocketConnectPort={port}
HeartBtInt=30
StartTime=00:00:00
EndTime=00:00:00
ResetOnLogon=Y
DataDictionary={dictionary}
"""


class Trader(quickfix.Application):
    def __init__(self, symbol: str, price: str) -> None:
        super().__init__()
        self.order = {1: "ALPHA-HOUSE", 38: "10", 40: "2", 44: price, 54: "1", 55: symbol}
        self.answers: queue.Queue[str] = queue.Queue()

    def onLogon(self, session):
        message = quickfix.Message()
        message.getHeader().setField(quickfix.MsgType("D"))
        message.setField(quickfix.ClOrdID(uuid.uuid4().hex))
        message.setField(quickfix.TransactTime())
        for tag, value in self.order.items():
            message.setField(tag, value)
        quickfix.Session.sendToTarget(message, session)

    def fromApp(self, message, session):
        refused = message.getField(150) == "8"
        self.answers.put(message.getField(58) if refused else f"order {message.getField(37)} works")

    def ignore(self, *arguments):
        pass

    onCreate = onLogout = toAdmin = fromAdmin = toApp = ignore


def main(port: str, dictionary: str, symbol: str, price: str) -> None:
    with tempfile.NamedTemporaryFile("w", suffix=".cfg") as file:
        file.write(SETTINGS.format(port=port, dictionary=dictionary))
        file.flush()
        settings = quickfix.SessionSettings(file.name)
    trader, store = Trader(symbol, price), quickfix.MemoryStoreFactory()
    initiator = quickfix.SocketInitiator(trader, store, settings)
    initiator.start()
    try:
        print(trader.answers.get(timeout=30))
    finally:
        initiator.stop()


if __name__ == "__main__":
    main(*sys.argv[1:])

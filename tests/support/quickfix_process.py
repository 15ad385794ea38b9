"""One real QuickFIX session, driven through standard input and output as lines of JSON.

It is a process of its own because the binding runs threads, and can crash when it is torn down.
"""

import json
import os
import sys
import time
from contextlib import suppress

import quickfix as fix

HEADER_TAGS = {35, 50, 57, 97, 115, 128}


def tell(*event):
    os.write(1, json.dumps(event).encode() + b"\n")


class Relay(fix.Application):
    def __init__(self, logon_fields):
        super().__init__()
        self.logon_fields = logon_fields

    def onCreate(self, session):
        self.session = fix.SessionID()
        self.session.fromString(session.toString())

    def onLogon(self, session):
        tell("logon")

    def onLogout(self, session):
        tell("logout")

    def toApp(self, message, session):
        pass

    def toAdmin(self, message, session):
        if message.getHeader().getField(35) == "A":
            fill(message, self.logon_fields)
        tell("admin out", message.toString())

    def fromAdmin(self, message, session):
        tell("admin in", message.toString())

    def fromApp(self, message, session):
        tell("in", message.toString())


def fill(target, pairs):
    for tag, value in pairs:
        if not isinstance(value, list):
            (target.getHeader() if tag in HEADER_TAGS else target).setField(tag, str(value))
            continue
        for entry in value:
            order = fix.IntArray(len(entry) + 1)
            for place, member in enumerate([*(member for member, _ in entry), 0]):
                order[place] = member
            group = fix.Group(tag, entry[0][0], order)
            fill(group, entry)
            target.addGroup(group)


def main(path, kind, logon_fields):
    relay, store = Relay(json.loads(logon_fields)), fix.MemoryStoreFactory()
    settings = fix.SessionSettings(path)
    runner = getattr(fix, kind)(relay, store, settings)
    runner.start()
    tell("started")
    for line in sys.stdin:
        command, *arguments = json.loads(line)
        if command == "send":
            message = fix.Message()
            fill(message, arguments)
            with suppress(fix.SessionNotFound):
                fix.Session.sendToTarget(message, relay.session)
        elif command == "settle":
            # QuickFIX passes a message on before it counts it.
            while fix.Session.lookupSession(relay.session).getExpectedTargetNum() <= arguments[0]:
                time.sleep(0.001)
        else:
            getattr(fix.Session.lookupSession(relay.session), command)(*arguments)
        tell("done")
    os._exit(0)


if __name__ == "__main__":
    main(*sys.argv[1:])

"""Plays a mix like an options day over several sessions, and checks every answer.

All is written before the clock starts and checked after it stops. Meanwhile this process only
moves bytes, and says what share of the time that took.
"""

import selectors
import time
from itertools import zip_longest
from pathlib import Path
from random import Random
from statistics import median

from benchmarks import day_script
from benchmarks.day_script import FEED, MAKERS, SERIES, TRADERS, Answer, Script, Scripted
from benchmarks.driver import SILENCE_SECONDS, Request, Sender
from benchmarks.harness import Contender, run_load
from strikegate.network.client import render

# The script goes out in slices, so that the sessions keep in step. A TestRequest ends each
# session's part of one, and is not counted.
SLICE_MESSAGES, SLICES_IN_FLIGHT = 128, 2
_SLICE_END: Request = ("1", "112=slice\x01")
_SLICE_ANSWERED = b"\x01112=slice\x01"


class Player:
    def __init__(self, name: str, slices: list[list[Scripted]]) -> None:
        self.name = name
        own = [[each for each in part if each.sender == name] for part in slices]
        self.expected = [answer for part in own for each in part for answer in each.answers]
        self._parts = [
            [*((each.msg_type, render(each.fields)) for each in part), _SLICE_END] for part in own
        ]

    def connect(self, port: int) -> None:
        """The messages are framed anew each time, since they carry the time of sending."""
        self.sender = Sender(self.name, [each for part in self._parts for each in part], 1, 1)
        messages = iter(self.sender.bursts)
        self.slices = [b"".join(next(messages) for _ in part) for part in self._parts]
        self.answered, self.heard, self._tail = 0, [], b""
        self.sender.connect(port)

    def hear(self) -> None:
        chunk = self.sender.socket.recv(1 << 18)
        assert chunk, f"{self.name} was cut off after {b''.join(self.heard)[-400:]!r}"
        self.heard.append(chunk)
        data = self._tail + chunk
        self.answered += data.count(_SLICE_ANSWERED)
        self._tail = data[1 - len(_SLICE_ANSWERED) :]

    def check(self) -> int:
        """Returns the contracts that its quotes traded, whose reports come unasked."""
        answers = [_fields(each) for each in b"".join(self.heard).split(b"8=FIX.4.4\x01")[1:]]
        answers = [each for each in answers if each[35] not in ("0", "1")]
        fills = []
        if self.name in MAKERS:
            fills = [each for each in answers if each.get(150) == "F"]
            answers = [each for each in answers if each.get(150) != "F"]
        for wanted, found in zip_longest(self.expected, answers):
            if not (wanted and found and _agrees(wanted, found)):
                raise SystemExit(f"{self.name} expected {wanted}, but got {found}")
        return sum(int(each[32]) for each in fills)


def _fields(raw: bytes) -> Answer:
    pairs = (each.partition("=") for each in raw.decode("latin-1").split("\x01")[:-1])
    return {int(tag): value for tag, _, value in pairs}


def _agrees(wanted: Answer, found: Answer) -> bool:
    """Only a refusal has a text, so an entry of a mass quote cannot be refused unnoticed."""
    reason = found.get(58, "").partition(":")[0]
    return reason == wanted.get(58, "") and wanted.items() <= (found | {58: reason}).items()


def _play(players: list[Player], first: int, end: int) -> None:
    with selectors.DefaultSelector() as selector:
        for player in players:
            selector.register(player.sender.socket, selectors.EVENT_READ, player)
        sent = first
        while (answered := min(each.answered for each in players)) < end:
            while sent < min(end, answered + SLICES_IN_FLIGHT):
                for player in players:
                    player.sender.socket.sendall(player.slices[sent])
                sent += 1
            ready = selector.select(SILENCE_SECONDS)
            assert ready, "the gateway has stopped answering"
            for key, _ in ready:
                key.data.hear()


class MixedDay:
    def __init__(self, messages: int, seed: int) -> None:
        script = Script(Random(seed))
        opening, mix = script.opening(), script.messages(messages)
        self.requests = sum(each.entries for each in mix)
        self.quoted_lots = script.quoted_lots
        # The last slice is empty, and collects the makers' reports of the last trades.
        cuts = range(0, messages, SLICE_MESSAGES)
        slices = [opening, *(mix[at : at + SLICE_MESSAGES] for at in cuts), []]
        self.players = [Player(name, slices) for name in (*MAKERS, *TRADERS, FEED)]
        self._last = len(slices) - 1

    def run(self, contender: Contender) -> tuple[float, float]:
        """Returns the seconds that the mix took, and this process's share of them."""
        with contender.start(day_script.settings(), **day_script.tables()) as venue:
            for player in self.players:
                player.connect(venue.port)
            _play(self.players, 0, 1)
            began, worked = time.perf_counter(), time.process_time()
            _play(self.players, 1, self._last)
            seconds, worked = time.perf_counter() - began, time.process_time() - worked
            _play(self.players, self._last, self._last + 1)
            for player in self.players:
                player.sender.socket.close()
        self.check()
        return seconds, worked / seconds

    def check(self) -> None:
        traded = sum(player.check() for player in self.players)
        if traded != self.quoted_lots:
            raise SystemExit(f"the quotes traded {traded} contracts, not {self.quoted_lots}")


def beside_yardstick(fixload: Path, new: Contender, runs: int, messages: int, seed: int) -> None:
    day = MixedDay(messages, seed)
    requests, sessions = day.requests, len(day.players)
    print(f"{messages:,} messages from {sessions} sessions in {len(SERIES):,} series, seed {seed}")
    print(
        "  "
        + ", ".join(f"{share}% {kind.replace('_', ' ')}" for kind, share in day_script.MIX.items())
    )
    results = []
    for _ in range(runs):
        with new.start() as small:
            yardstick = run_load(fixload, small.port, requests // 10 * 10)["per_second"]
        results.append((yardstick, *day.run(new)))
    yardstick, seconds, share = map(median, zip(*results, strict=True))
    print(f"  {'The yardstick, requests/s':<36}{yardstick:>9,.0f}")
    for name, total in (("messages/s", messages), ("counting each entry", requests)):
        rate = total / seconds
        print(f"  {'The day, ' + name:<36}{rate:>9,.0f}{rate / yardstick:>7.2f}x the yardstick's")
    print(f"  Every answer was right. The generator was busy for {share:.0%} of the time.")

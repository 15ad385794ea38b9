"""The scanner, and the framer and session above it."""

from tests.fuzz import properties
from tests.fuzz.native import build_scanner
from tests.session.rig import enclose

MAX_INPUT_BYTES = 700
HEADER = b"49=ALPHA\x0152=20270301-02:00:00\x0156=GATE\x01"
LINES = [
    "FD 2 11=a|38=1.5|54=1|18=6 G|432=20270301|\nFD 3 11=b|6001=1|6005=x|",
    "FD 2 11=a|453=2|448=x|452=1|802=1|523=s|448=y|447=D|452=3|",
    "FD 4 11=c|\nF4 2 43=Y|122=20270301-02:00:00|123=Y|36=4|\nF2 5 7=1|16=0|",
    "F1 2 112=x|\nF3 3 45=1|\nFA 1 98=0|108=30|141=Y|789=1|\nF5 2 58=bye|",
    "FD 2 115=X|212=3|213=a|b|11=a|93=1|89=z|\nB35=0|34=3|\n8=FIX.4.4|9=5|35=0|10=163|",
]
SEEDS = [each.replace("|", "\x01").encode() for each in LINES]


def expand(data: bytes) -> bytes:
    """Frame the lines that ask for it, since a mutation would seldom keep a checksum right."""
    stream = b""
    for line in data.split(b"\n"):
        if line[:1] == b"F" and line.count(b" ") >= 2:
            msg_type, number, body = line[1:].split(b" ", 2)
            stream += enclose(b"35=%s\x0134=%s\x01%s%s" % (msg_type, number, HEADER, body))
        else:
            stream += enclose(line[1:]) if line[:1] == b"B" else line
    return stream


def prepare(builder):
    native = build_scanner(builder)

    def check(data: bytes) -> None:
        stream = expand(data)
        cuts = [sum(data[at::5]) for at in range(5)]
        properties.check_twins(native, stream, cuts[0] % 256, cuts[1])
        properties.check_twins(native, stream[: cuts[2] % (len(stream) + 1)], 0, cuts[1])
        properties.check_framing(stream, cuts)
        if cuts[3] % 4 == 0:  # it takes several times as long as the rest
            properties.check_session(stream, cuts)

    return check

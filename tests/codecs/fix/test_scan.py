"""The Python scanner reads a layout that it has seen often in another way, to the same result."""

import pytest

from strikegate.codecs.fix import scan
from tests.session.rig import enclose

BODY = "35=D|34=2|49=A|11=first|58=words|"
USUAL = enclose(BODY)


@pytest.fixture(autouse=True)
def forgetful(monkeypatch):
    monkeypatch.setattr(scan, "_patterns", [])
    monkeypatch.setattr(scan, "_layouts", {})


def read(data, max_bytes=4096):
    return scan.scan(data, 0, len(data), max_bytes)


def with_checksum(raw):
    return raw[:-4] + b"%03d\x01" % (sum(raw[:-7]) % 256)


def damaged():
    for at in range(len(USUAL)):
        for byte in (b"", b"=", b"\x01", b"0", b"7", b"\n", b"\xe9"):
            for end in (at, at + 1):
                raw = USUAL[:at] + byte + USUAL[end:]
                yield from (raw, with_checksum(raw))
    for words in ("", "a=b", "a|44=1", "x" * 3000):
        yield enclose(BODY.replace("words", words))
    yield enclose(BODY, "FIX.4.4.4.4.4")
    yield enclose(BODY, "FIX=4")


def test_a_usual_layout_is_held_to_the_same_rules():
    expected = []
    for raw in damaged():
        scan._layouts.clear()
        expected.append(read(raw + USUAL))
    assert not scan._patterns
    read(USUAL * 300)
    assert len(scan._patterns) == 1
    assert [read(raw + USUAL) for raw in damaged()] == expected
    assert read(USUAL, len(USUAL) - 1) == []
    ((fields, raw, repeats, number),) = scan.scan(b"xx" + USUAL * 2, 2, 3, len(USUAL))
    assert (fields[8], fields[11], fields[58]) == ("FIX.4.4", "first", "words")
    assert (raw, repeats, number) == (USUAL, False, 2)


def test_few_patterns_are_kept_however_many_layouts_are_usual():
    for tag in range(5000, 5010):
        assert len(read(enclose(f"35=D|34=1|{tag}=x|") * 600)) == 600
    assert [tags[4] for _, tags in scan._patterns] == [5006, 5007, 5008, 5009]

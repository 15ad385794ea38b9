import pytest

from strikegate.network.addresses import split_address


@pytest.mark.parametrize(
    ("text", "parts"), [("[::1]:0", ("::1", 0)), ("fix.example.:65535", ("fix.example.", 65535))]
)
def test_an_address_is_split(text, parts):
    assert split_address(text) == parts


@pytest.mark.parametrize("text", [":1", "a:65536", "a..b:1", ".a:1", "a\0:1", "a" * 64 + ":1"])
def test_what_could_never_be_dialled_is_refused(text):
    with pytest.raises(ValueError, match="is not an address"):
        split_address(text)

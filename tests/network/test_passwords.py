import asyncio
import subprocess
import sys
import threading
from base64 import b64encode

import pytest

from strikegate.network import passwords
from strikegate.network.passwords import PasswordChecker, hash_password, parse_hash, verify_password


def test_a_hash_is_scrypt_as_rfc_7914_has_it():
    key = bytes.fromhex("7023bdcb3afd7348461c06cd81fd38ebfda8fbba904f8e3ea9b543f6545da1f2")
    salt, digest = (b64encode(part).decode().rstrip("=") for part in (b"SodiumChloride", key))
    stored = f"$scrypt$ln=14,r=8,p=1${salt}${digest}"
    assert verify_password("pleaseletmein", stored)
    assert not verify_password("pleaseletmeim", stored)


def test_each_hash_has_its_own_salt():
    assert hash_password("x", 4) != hash_password("x", 4)


@pytest.mark.parametrize(
    "text",
    ["CANARY", hash_password("x", 4).replace("ln=4", "ln=40")],
    ids=["not a hash", "too costly"],
)
def test_an_unusable_hash_is_refused_without_being_quoted(text):
    with pytest.raises(ValueError, match=r"hash|cost") as caught:
        parse_hash(text)
    assert text not in str(caught.value)


async def test_guesses_are_spaced_out_and_hold_up_no_other_address():
    checker, stored = PasswordChecker(), hash_password("right", 4)
    loop = asyncio.get_running_loop()
    began = loop.time()
    guesses = [asyncio.create_task(checker.check("10.0.0.1", "wrong", stored)) for _ in range(50)]
    assert await checker.check("10.0.0.2", "right", stored)
    assert [await guess for guess in guesses[:2]] == [False, False]
    assert loop.time() - began >= 0.7
    assert not guesses[-1].done()
    for guess in guesses:
        guess.cancel()
    checker.close()


async def test_a_check_that_ends_after_its_connection_is_not_made_again(monkeypatch):
    began, hung_up, checked = threading.Event(), threading.Event(), []

    def slow(password, password_hash):
        checked.append(password)
        began.set()
        hung_up.wait(30)
        return verify_password(password, password_hash)

    monkeypatch.setattr(passwords, "verify_password", slow)
    checker, stored = PasswordChecker(), hash_password("right", 4)
    first = asyncio.create_task(checker.check("10.0.0.1", "right", stored))
    assert await asyncio.to_thread(began.wait, 30)
    first.cancel()
    hung_up.set()
    # With its threads gone, only what it remembers can answer.
    await asyncio.to_thread(checker._executor.shutdown)
    assert await checker.check("10.0.0.1", "right", stored)
    assert not await checker.check("10.0.0.1", "wrong", stored)
    assert checked == ["right"]


@pytest.mark.parametrize(("line", "status"), [(b"s3cret\n", 0), (b"\n", 2), (b"\xff\n", 2)])
def test_the_command_hashes_a_line_of_input(line, status):
    command = [sys.executable, "-m", "strikegate", "password"]
    result = subprocess.run(command, input=line, capture_output=True)
    assert result.returncode == status
    if status:
        assert b"printable ASCII" in result.stderr
    else:
        assert verify_password("s3cret", result.stdout.decode().strip())

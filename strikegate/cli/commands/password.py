"""`strikegate password`."""

import getpass
import sys

from strikegate.errors import InputError
from strikegate.network.passwords import hash_password

MAX_LENGTH = 256


def command() -> None:
    """Print a session's password_hash. Asks for the password, or reads one line of input."""
    if sys.stdin.isatty():
        password = getpass.getpass("Password: ")
        if getpass.getpass("Again: ") != password:
            raise InputError("the two passwords differ")
    else:
        password = sys.stdin.buffer.readline(MAX_LENGTH + 2).decode("latin-1").rstrip("\r\n")
    if not (0 < len(password) <= MAX_LENGTH and password.isascii() and password.isprintable()):
        raise InputError(f"a password is 1 to {MAX_LENGTH} printable ASCII characters")
    print(hash_password(password))

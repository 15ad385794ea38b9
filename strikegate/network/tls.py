"""TLS contexts from settings, and TLS over a connection that the engine already holds.

asyncio's own TLS hides a connection until its handshake ends. Those are the very connections
that must count toward the limit on ones that have not logged on.
"""

import ssl
from contextlib import suppress
from pathlib import Path
from typing import Any

from strikegate.errors import InputError
from strikegate.session.settings import Tls

_READ_BYTES = 64 * 1024


def server_context(tls: Tls) -> ssl.SSLContext:
    if tls.certificate is None:
        raise InputError("TLS needs a certificate to listen with")
    context = _context(ssl.PROTOCOL_TLS_SERVER, tls)
    if tls.ca is not None:
        required = tls.client_certificate == "required"
        context.verify_mode = ssl.CERT_REQUIRED if required else ssl.CERT_OPTIONAL
    return context


def client_context(tls: Tls) -> ssl.SSLContext:
    context = _context(ssl.PROTOCOL_TLS_CLIENT, tls)
    if tls.ca is None:
        context.load_default_certs()
    return context


def _context(protocol: Any, tls: Tls) -> ssl.SSLContext:
    context = ssl.SSLContext(protocol)
    context.minimum_version = ssl.TLSVersion.TLSv1_2
    context.options |= ssl.OP_NO_RENEGOTIATION
    subject = ""
    try:
        if tls.certificate is not None:
            subject = " and ".join(filter(None, [tls.certificate, tls.key]))
            # An empty passphrase makes an encrypted key an error, not a prompt.
            context.load_cert_chain(tls.certificate, tls.key, password="")
        for subject in filter(None, [tls.ca, tls.crl]):
            if Path(subject).is_dir():
                context.load_verify_locations(capath=subject)
            else:
                context.load_verify_locations(subject)
        if tls.ciphers is not None:
            subject = f"ciphers {tls.ciphers!r}"
            context.set_ciphers(tls.ciphers)
    except OSError as error:
        raise InputError(f"{subject}: cannot be used for TLS: {error.strerror or error}") from None
    if tls.crl is not None:
        context.verify_flags |= ssl.VERIFY_CRL_CHECK_LEAF
    return context


class TlsStream:
    """Encrypts and decrypts in memory. After each call, send what `take_output` returns."""

    def __init__(self, context: ssl.SSLContext, server_name: str | None = None) -> None:
        self.established = False
        self.ended = False
        self._input = ssl.MemoryBIO()
        self._output = ssl.MemoryBIO()
        self._tls = context.wrap_bio(self._input, self._output, server_name is None, server_name)

    def decrypt(self, data: bytes) -> bytes:
        """Go on with the handshake, and return any plain text. Raises `ssl.SSLError`."""
        self._input.write(data)
        parts: list[bytes] = []
        try:
            if not self.established:
                self._tls.do_handshake()
                self.established = True
            while part := self._tls.read(_READ_BYTES):
                parts.append(part)
            self.ended = True
        except ssl.SSLWantReadError:
            pass
        except ssl.SSLZeroReturnError:
            self.ended = True
        return b"".join(parts)

    def encrypt(self, data: bytes) -> None:
        self._tls.write(data)

    def shut_down(self) -> None:
        with suppress(ssl.SSLError):
            self._tls.unwrap()

    def take_output(self) -> bytes:
        return self._output.read()

    def certificate_names(self) -> tuple[str, ...]:
        """The common name and alternative names of the other end's verified certificate."""
        certificate: dict[str, Any] = self._tls.getpeercert() or {}
        subject = [pair for part in certificate.get("subject", ()) for pair in part]
        names = [value for key, value in subject if key == "commonName"]
        return (*names, *(value for _, value in certificate.get("subjectAltName", ())))

"""Short-lived certificates for tests, made with the openssl command."""

import shutil
import subprocess
from pathlib import Path

import pytest

KEY = "-newkey rsa:2048 -nodes -days 2"


def make_certificates(folder: Path) -> Path:
    """NAME.pem and NAME.key for `ca`, for `server`, `alpha` and `beta` under it, and `stranger`."""
    if not shutil.which("openssl"):
        pytest.skip("there is no openssl command")
    signed = "-CA ca.pem -CAkey ca.key -addext basicConstraints=CA:FALSE"
    for name, options in {
        "ca": "-addext keyUsage=keyCertSign,cRLSign",
        "stranger": "",
        "server": f"{signed} -addext subjectAltName=IP:127.0.0.1",
        "alpha": signed,
        "beta": signed,
    }.items():
        command = f"req -x509 {KEY} -subj /CN={name} -keyout {name}.key -out {name}.pem {options}"
        _openssl(folder, *command.split())
    return folder


def revoke(certificates: Path, name: str, folder: Path) -> Path:
    """A revocation list, written in `folder`, that names one certificate."""
    (folder / "index").touch()
    (folder / "ca.cnf").write_text("[own]\ndatabase = index\n")
    authority = ["ca", "-config", "ca.cnf", "-name", "own", "-md", "sha256"]
    authority += ["-cert", certificates / "ca.pem", "-keyfile", certificates / "ca.key"]
    _openssl(folder, *authority, "-revoke", certificates / f"{name}.pem")
    _openssl(folder, *authority, "-gencrl", "-crldays", "2", "-out", "crl.pem")
    return folder / "crl.pem"


def _openssl(folder, *arguments):
    subprocess.run(["openssl", *arguments], cwd=folder, check=True, capture_output=True)

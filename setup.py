"""Compiles the order path where a C compiler works, and installs plain Python where none does.

STRIKEGATE_COMPILE=0 never compiles; STRIKEGATE_COMPILE=1 fails rather than fall back.
"""

import os
import sys
import tempfile
from pathlib import Path

from setuptools import Distribution, Extension, setup
from setuptools.errors import BaseError, CCompilerError

# By package, the modules that an order passes through; "*" is all of them.
ORDER_PATH = {
    "market": "numbers",
    "codecs/fix": "dictionary formats framing message pairs validation values",
    "session": "application batch checks committer counters gap hub inbound index link logon "
    "outbox rejects resend roster sequence session timers transport",
    "state": "*",
    "validators": "*",
    "matching": "*",
    "clearing": "books ceilings clearer formula ledger margins pairing trade_log",
    "trading": "desk proposing",
    "gateway": "application codes counterparty execution_reports fields instruments order_entry "
    "reporter requests",
    "trading/markets": "duties hours protection records",
    "gateway/markets": "mass_quote tape",
    "operations": "tally",
}
# mypyc cannot compile a module that defines msgspec structs.
INTERPRETED = {"__init__", "custom"}
LINUX_FLAGS = ["-fno-semantic-interposition", "-fno-plt"]
SCANNER = Extension("strikegate.codecs.fix._scan", ["strikegate/codecs/fix/_scan.c"])


def sources() -> list[str]:
    paths = []
    for package, names in ORDER_PATH.items():
        folder = Path("strikegate", package)
        stems = sorted(p.stem for p in folder.glob("*.py")) if names == "*" else names.split()
        paths += [(folder / f"{stem}.py").as_posix() for stem in stems if stem not in INTERPRETED]
    return paths


def compiler_works() -> bool:
    with tempfile.TemporaryDirectory() as folder:
        source = Path(folder, "probe.c")
        source.write_text("#include <Python.h>\nPyMODINIT_FUNC PyInit_probe(void) { return 0; }\n")
        probe = Distribution({"ext_modules": [Extension("probe", [str(source)])]})
        build = probe.get_command_obj("build_ext")
        build.build_lib = build.build_temp = folder
        try:
            probe.run_command("build_ext")
        except (BaseError, CCompilerError, OSError):
            return False
    return True


def extensions() -> list[Extension]:
    wanted = os.environ.get("STRIKEGATE_COMPILE")
    # An editable install stays interpreted, or a stale binary would hide each edit.
    if wanted == "0" or "bdist_wheel" not in sys.argv or sys.implementation.name != "cpython":
        return []
    if wanted != "1" and not compiler_works():
        print("No working C compiler: installing the interpreted build.", file=sys.stderr)
        return []
    from mypyc.build import mypycify

    flags = ["--config-file=", "--ignore-missing-imports", "--follow-imports=silent"]
    compiled = mypycify(
        [*flags, *sources()], opt_level="2", debug_level="0", group_name="strikegate.order_path"
    )
    if sys.platform == "linux":
        # Otherwise every call inside the library goes through a table, and none is inlined.
        for extension in compiled:
            extension.extra_compile_args = [*extension.extra_compile_args, *LINUX_FLAGS]
    return [*compiled, SCANNER]


setup(ext_modules=extensions())

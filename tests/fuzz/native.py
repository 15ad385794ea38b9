"""Builds native parts outside the tree, so that they are tested whichever build is installed."""

import importlib.util
import subprocess
import sys
import sysconfig
from itertools import count
from pathlib import Path
from types import ModuleType

import strikegate
from strikegate.codecs.fix.scan import KINDS

PACKAGE = Path(strikegate.__file__).parent


class Builder:
    def __init__(self, directory: Path, compiler: str, *flags: str) -> None:
        self.directory = directory
        self._compiler = compiler
        self._numbers = count()
        self._flags = ["-fPIC", "-O1", "-Wall", f"-I{sysconfig.get_path('include')}", *flags]

    def build(self, source: str | Path, *flags: str, name: str = "") -> ModuleType:
        """Compile and import a C file. A relative path is within the package."""
        name = name or Path(source).stem
        # A path is loaded only once, and a source may be built again with other flags.
        library = self.directory / f"{name}-{next(self._numbers)}.so"
        linking = ["-undefined", "dynamic_lookup"] if sys.platform == "darwin" else []
        unlinked = library.with_suffix(".o")
        # Linked without the flags, because a sanitizer's runtime comes with the fuzzer.
        for step in (
            [*self._flags, *flags, "-c", PACKAGE / source, "-o", unlinked],
            ["-shared", *linking, unlinked, "-o", library],
        ):
            subprocess.run([self._compiler, *step], check=True)
        spec = importlib.util.spec_from_file_location(name, library)
        module = importlib.util.module_from_spec(spec)
        spec.loader.exec_module(module)
        return module


def build_scanner(builder: Builder) -> ModuleType:
    module = builder.build("codecs/fix/_scan.c")
    module.set_kinds(KINDS)
    return module

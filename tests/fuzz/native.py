"""Builds the native scanner outside the tree, so that it is tested whichever build is installed."""

import importlib.util
import subprocess
import sys
import sysconfig
from pathlib import Path
from types import ModuleType

from strikegate.codecs.fix import scan
from strikegate.codecs.fix.scan import KINDS

SOURCE = Path(scan.__file__).with_name("_scan.c")


def build_native(directory: Path, compiler: str, *flags: str) -> ModuleType:
    library = directory / f"_scan{sysconfig.get_config_var('EXT_SUFFIX')}"
    linking = ["-undefined", "dynamic_lookup"] if sys.platform == "darwin" else []
    options = ["-shared", "-fPIC", "-O1", "-Wall", f"-I{sysconfig.get_path('include')}", *linking]
    subprocess.run([compiler, *options, *flags, SOURCE, "-o", library], check=True)
    spec = importlib.util.spec_from_file_location("_scan", library)
    module = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    module.set_kinds(KINDS)
    return module

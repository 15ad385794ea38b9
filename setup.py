"""Compiles the order path where a C compiler works, and installs plain Python where none does.

STRIKEGATE_COMPILE=0 never compiles; STRIKEGATE_COMPILE=1 fails rather than fall back.
"""

import os
import re
import sys
import tempfile
from pathlib import Path

from setuptools import Distribution, Extension, setup
from setuptools.command.build_ext import build_ext
from setuptools.errors import BaseError, CCompilerError

# By package, the modules that an order passes through; "*" is all of them.
ORDER_PATH = {
    "model": "numbers pricing",
    "codecs/fix": "dictionary formats framing message pairs standard validation values wire",
    "session": "application batch checks connection counters delivery engine gap group_commit "
    "inbound index logon outbox registry rejects resend sequence session "
    "timers traffic transport",
    "network": "busy_poll flush_scheduler protocol steps",
    "journal": "file segment_writer",
    "state/apply": "*",
    "state": "*",
    "routing": "apply archive routed_orders sharded suspense",
    "validators": "*",
    "matching": "*",
    "prices": "controls delta_ranges feed forwards marks series_mark",
    "clearing": "accounting ledger postings profit_and_loss state trade_log",
    "clearing/margin": "bounds large_groups leg_prices legs pairing portfolio quick_pairing "
    "strategy_based worst_case",
    "limits": "valuation watch",
    "trading": "closing_orders order_manager quotes requests",
    "gateway": "application client_session codes fields instructions instruments parties reporter "
    "requests screening",
    "gateway/orders": "execution_reports order_entry",
    "market_making": "continuous_obligation performance protection response_obligation",
    "gateway/quotes": "mass_quote quote_entry quote_reports",
    "gateway/market_data": "price_feed tape",
    "server": "clock",
    "monitoring": "counters",
}
# mypyc cannot compile a module that defines msgspec structs, and need not one with a native twin.
INTERPRETED = {"__init__", "custom", "order_index", "request_table"}
# Without these, calls and data inside the library go through a table, and no call is inlined.
DIRECT_CALLS = ["-fvisibility=hidden", "-fno-semantic-interposition", "-fno-plt"]
FAST_PATHS = Path("strikegate/_fast_paths.h").resolve()
HOT_FUNCTIONS = Path("strikegate/_hot_functions.txt")
# Margin is seldom worked out in full, but there is much to do when it is.
NEVER_COLD = tuple(ORDER_PATH["clearing/margin"].split())
DEFINITION = re.compile(r"(?m)^(?:static )?\w+(?: \*|\s)\s*(\w+)\((.*)\)\s*\{$")
RUNS_ONCE = re.compile(r".*top_level__|.*_vtable_setup|C?Py(Exec|Init|GlobalsInit).*")
GENERATOR_GLUE = re.compile(r"^CPyDunder_am_send|_gen___(send|throw|close)$")
GLOBAL_LOOK_UP = re.compile(r"(___globals;\n.* = CPyStatics\[.*\n.* = )CPyDict_GetItem\(")
# -Wall turns the first on, and gcc spends minutes looking for it in one very long file. clang would
# give the second for each function that gcc is told not to optimise.
NO_WARNINGS = ["-Wno-misleading-indentation", "-Wno-unknown-attributes"]
# gcc inlines across the whole library, then splits it and optimises the parts on every core.
# clang would use one core all the same. It refuses the second flag, and so gets neither.
EVERY_CORE = ["-flto=auto", "-flto-partition=balanced"]
# The parts that are written in C. Each has a Python twin.
NATIVE = [
    Extension(".".join(path.with_suffix("").parts), [path.as_posix()])
    for path in sorted(Path("strikegate").rglob("*.c"))
]


def sources() -> list[str]:
    paths = []
    for package, names in ORDER_PATH.items():
        folder = Path("strikegate", package)
        stems = sorted(p.stem for p in folder.glob("*.py")) if names == "*" else names.split()
        paths += [(folder / f"{stem}.py").as_posix() for stem in stems if stem not in INTERPRETED]
    return paths


def say(news: str) -> None:
    """pip shows this only with -v, or if the build fails."""
    print(f"strikegate: {news}", file=sys.stderr, flush=True)


def compiler_works(*flags: str) -> bool:
    with tempfile.TemporaryDirectory() as folder:
        source = Path(folder, "probe.c")
        source.write_text("#include <Python.h>\nPyMODINIT_FUNC PyInit_probe(void) { return 0; }\n")
        module = Extension(
            "probe", [str(source)], extra_compile_args=[*flags], extra_link_args=[*flags]
        )
        probe = Distribution({"ext_modules": [module]})
        build = probe.get_command_obj("build_ext")
        build.build_lib = build.build_temp = folder
        try:
            probe.run_command("build_ext")
        except (BaseError, CCompilerError, OSError):
            return False
    return True


def hot_names() -> set[str]:
    """As mypyc spells them, from the module's own name on."""
    names = set()
    for name in HOT_FUNCTIONS.read_text().splitlines()[1:]:
        names.add(name.replace(".", "___"))
        if name.endswith(".__init__"):
            module, kind, _ = name.split(".")
            helpers = kind, f"{kind}_dealloc", f"{kind}_clear", f"__mypyc__{kind}_setup"
            names.update(f"{module}___{helper}" for helper in helpers)
    return names


def attributes_of(name: str, parameters: str, hot: set[str]) -> str:
    """How hard gcc is to optimise a function, and where it is to put it.

    A request runs through hundreds of functions. Side by side, and without the branches that lead
    to cold ones, they miss the processor's caches less. Sparing the rest shortens the build.
    """
    if RUNS_ONCE.fullmatch(name):
        return 'cold, optimize("O0")'
    if name.startswith("CPyPy_") or parameters.endswith("void *closure"):
        return 'cold, optimize("Og")'  # Only interpreted code calls it.
    if GENERATOR_GLUE.search(name):
        return 'cold, optimize("Og")'
    parts = name.removeprefix("CPyDef_").split("___")
    if any("___".join(parts[start:]) in hot for start in range(len(parts))):
        return "hot"
    # A call of a generator or a lambda is not counted, and a hot class may inherit its constructor.
    is_plain = name.startswith("CPyDef_") and not re.search("_gen__|_obj__|_setup$|_clear$", name)
    return "cold" if is_plain and not set(parts[:2]) & set(NEVER_COLD) else ""


def tune(library: Extension) -> None:
    """Adds the fast paths, and the attributes and flags for gcc or clang on Linux."""
    source = Path(next(each for each in library.sources if "__native" in each))
    own_header, fast_paths = '#include "__native_', f'#include "{FAST_PATHS}"\n'
    runtime, found, generated = source.read_text("utf-8").partition(own_header)
    assert found, "this mypyc lays out its C in another way"
    hot, generated = hot_names(), "\n".join([line.lstrip() for line in generated.split("\n")])
    generated = DEFINITION.sub(
        lambda each: f"__attribute__(({attributes_of(each[1], each[2], hot)})) {each[0]}", generated
    )
    generated = GLOBAL_LOOK_UP.sub(r"\1GLOBAL_NAMED(", generated)
    source.write_text(runtime.removesuffix(fast_paths) + fast_paths + found + generated, "utf-8")
    flags = [*DIRECT_CALLS, *NO_WARNINGS]
    if compiler_works(*EVERY_CORE):
        flags += EVERY_CORE
        library.extra_link_args = [*library.extra_link_args, *EVERY_CORE]
    else:
        say("This compiler cannot spread the library over the cores, so it will use one.")
    # A new list, because mypyc gives the same one to every extension.
    library.extra_compile_args = [*library.extra_compile_args, *flags]


def extensions() -> list[Extension]:
    wanted = os.environ.get("STRIKEGATE_COMPILE")
    # An editable install stays interpreted, or a stale binary would hide each edit.
    if wanted == "0" or "bdist_wheel" not in sys.argv or sys.implementation.name != "cpython":
        return []
    if wanted != "1" and not compiler_works():
        say("No working C compiler: installing the interpreted build.")
        return []
    from mypyc.build import mypycify

    say(f"Step 1 of 2: translating {len(sources())} modules to C.")
    flags = ["--config-file=", "--ignore-missing-imports", "--follow-imports=silent"]
    flags.append(f"--cache-dir={os.devnull}")
    try:
        compiled = mypycify(
            [*flags, *sources()], opt_level="2", debug_level="0", group_name="strikegate.order_path"
        )
    except SystemExit:
        if wanted == "1":
            raise
        say("mypyc cannot compile here: installing the interpreted build.")
        return []
    if sys.platform == "linux":
        tune(next(each for each in compiled if each.name.endswith("__mypyc")))
    return [*compiled, *NATIVE]


class BuildAllOrNone(build_ext):
    """A compiler that passes the probe can still fail on the real thing, as for want of memory."""

    def run(self) -> None:
        # The library is first, so each module's small loader compiles on the other cores meanwhile.
        self.parallel = self.parallel or True
        if self.extensions:
            say("Step 2 of 2: compiling the C, which takes a few minutes on two cores.")
        try:
            super().run()
        except (BaseError, CCompilerError) as error:
            if os.environ.get("STRIKEGATE_COMPILE") == "1":
                raise
            say(f"Compiling failed: installing the interpreted build. {error}")
            for output in self.get_outputs():
                Path(output).unlink(missing_ok=True)
            self.extensions = []


setup(ext_modules=extensions(), cmdclass={"build_ext": BuildAllOrNone})

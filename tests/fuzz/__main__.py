"""Fuzzes each native part against its Python twin, guided by coverage and under sanitizers.

It needs clang and atheris. Options that it does not know, such as -seed=1, go to libFuzzer. What
was found is kept for the next run, and so is an input that fails, in a folder for each part.
"""

import argparse
import logging
import os
import subprocess
import sys
from importlib import import_module
from pathlib import Path

import atheris

from tests.fuzz.parts import NAMES

SANITIZERS = ("-g", "-fsanitize=address,undefined,fuzzer-no-link", "-fsanitize-trap=undefined")
RUNTIME = str(Path(atheris.path()) / "asan_with_fuzzer.so")
SANITIZED = {
    "LD_PRELOAD": RUNTIME,
    # Undefined behaviour traps, which without the last option would not say where.
    "ASAN_OPTIONS": "detect_leaks=0:malloc_context_size=0:quarantine_size_mb=16:handle_sigill=1",
    # Python's own allocator would hide overruns from the sanitizer.
    "PYTHONMALLOC": "malloc",
    # So that an input which fails does so again.
    "PYTHONHASHSEED": "0",
}


def fuzz(name: str, folder: Path, options: list[str]) -> None:
    """Runs in the sanitized process, which libFuzzer ends."""
    for variable in SANITIZED:  # The compilers are not to run under the sanitizer.
        del os.environ[variable]
    with atheris.instrument_imports(include=["strikegate"]):
        from tests.fuzz.native import Builder

        part = import_module(f"tests.fuzz.parts.{name}")
    logging.disable()
    corpus = folder / "corpus"
    corpus.mkdir(parents=True, exist_ok=True)
    for number, seed in enumerate(part.SEEDS):
        (corpus / f"seed-{number}").write_bytes(seed)
    (folder / "built").mkdir(exist_ok=True)
    check = part.prepare(Builder(folder / "built", "clang", *SANITIZERS))
    defaults = [f"-max_len={part.MAX_INPUT_BYTES}", "-len_control=0", f"-artifact_prefix={folder}/"]
    inputs = [] if any(not each.startswith("-") for each in options) else [str(corpus)]
    atheris.Setup([sys.argv[0], *defaults, *options, *inputs], check)
    atheris.Fuzz()


def main() -> None:
    parser = argparse.ArgumentParser(
        "python -m tests.fuzz", description=__doc__, allow_abbrev=False
    )
    parser.add_argument("--part", action="append", choices=NAMES, help="all, if none is named")
    parser.add_argument("--seconds", type=int, default=600, help="for each part")
    parser.add_argument("--folder", type=Path, default=Path("build/fuzz"))
    parser.add_argument("--replay", metavar="FILE", help="try only this input, which once failed")
    arguments, unknown = parser.parse_known_args()
    options = [f"-max_total_time={arguments.seconds}", *unknown]
    if os.environ.get("LD_PRELOAD") == RUNTIME:
        name, replayed = os.environ["FUZZED_PART"], [arguments.replay] if arguments.replay else []
        fuzz(name, arguments.folder.resolve() / name, [*options, *replayed])
    failed = []
    for name in arguments.part or NAMES:
        print(f"Fuzzing {name} for {arguments.seconds} s.", flush=True)
        environment = os.environ | SANITIZED | {"FUZZED_PART": name}
        if subprocess.run([sys.executable, *sys.orig_argv[1:]], env=environment).returncode:
            failed.append(name)
    if failed:
        sys.exit(f"Failed: {', '.join(failed)}. The inputs are in {arguments.folder}.")
    print("No fault was found.")


if __name__ == "__main__":
    main()

"""Runs every linter, side by side, and prints what they find."""
import argparse
import concurrent.futures
import os
import pathlib
import re
import subprocess
import sys

from . import layers, sources

FOLDERS = [".ci", "core", "io", "persist", "cmd", "tools", "tests"]
SKIPPED_FOLDERS = {"node_modules", "fixtures", "__pycache__"}

# The versions are pinned, because each formats and warns a little differently.
CLANG_FORMAT = "clang-format-14"
CLANG_TIDY = "clang-tidy-14"

ANALYZER_CHECKS = "clang-analyzer-*,-clang-analyzer-security.insecureAPI.*"
COMPILER_FLAGS = [
    "-std=gnu11", "-I.", "-D_GNU_SOURCE", "-DHAVE_JEMALLOC", '-DPACKAGE_VERSION="0"', "-Wall",
    "-Wextra", "-Wshadow", "-Wstrict-prototypes", "-Wmissing-prototypes", "-Wvla",
    "-fno-caret-diagnostics",
]


def all_files() -> list[str]:
    found = []
    for top in FOLDERS:
        for folder, subfolders, names in os.walk(top):
            subfolders[:] = set(subfolders) - SKIPPED_FOLDERS
            found += [os.path.join(folder, name) for name in names]
    return sorted(found)


def with_suffix(files: list[str], *suffixes: str) -> list[str]:
    return [name for name in files if name.endswith(suffixes)]


def is_shell_script(name: str) -> bool:
    with open(name, "rb") as file:
        return name.endswith(".bash") or re.match(rb"#!/bin/(ba)?sh", file.read(16)) is not None


def commands(files: list[str], analyze: bool) -> list[list[str]]:
    python = with_suffix(files, ".py")
    tools = [
        ([sys.executable, "-m", "mypy", "--strict", "--explicit-package-bases",
          "--cache-dir=build/mypy"], [name for name in python if not name.startswith("tests/")]),
        ([sys.executable, "-m", "flake8", "--jobs=1"], python),
        (["shellcheck", "--format=gcc"], [name for name in files if is_shell_script(name)]),
        ([CLANG_FORMAT, "--dry-run", "--Werror", "--ferror-limit=1"],
         with_suffix(files, ".c", ".h")),
    ]
    libraries = subprocess.check_output(["pkg-config", "--cflags", "luajit", "liblzf"], text=True)
    flags = COMPILER_FLAGS + libraries.replace("-I", "-isystem").split()
    tidy = [CLANG_TIDY, "--quiet"] + ([f"--checks={ANALYZER_CHECKS}"] if analyze else [])
    return ([tool + names for tool, names in tools if names]
            + [[*tidy, name, "--", *flags] for name in with_suffix(files, ".c")])


def run(command: list[str]) -> list[str]:
    result = subprocess.run(command, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True,
                            errors="replace")
    if result.returncode == 0:
        return []
    return [result.stdout.strip() or f"{command[0]} failed with status {result.returncode}"]


def main() -> int:
    parser = argparse.ArgumentParser(prog="tools/dev lint", description=__doc__)
    parser.add_argument("paths", nargs="*", help="files or folders, from the root (default: all)")
    parser.add_argument("--jobs", type=int, default=os.cpu_count())
    parser.add_argument("--analyze", action="store_true", help="add clang's slow static analyzer")
    parser.add_argument("--fix", action="store_true", help="format, and write sources.am")
    options = parser.parse_args()

    everything = all_files()
    files = [name for name in everything if not options.paths
             or any(pathlib.Path(name).is_relative_to(path) for path in options.paths)]
    if not files:
        parser.error(f"no such sources: {' '.join(options.paths)}")
    if options.fix:
        sources.update()
        c_files = with_suffix(files, ".c", ".h")
        return subprocess.call([CLANG_FORMAT, "-i", *c_files]) if c_files else 0

    texts = {name: pathlib.Path(name).read_text() for name in with_suffix(everything, ".c", ".h")}
    faults = layers.check(texts) + sources.check()
    with concurrent.futures.ThreadPoolExecutor(options.jobs) as pool:
        faults += sum(pool.map(run, commands(files, options.analyze)), [])
    print(*dict.fromkeys(faults), sep="\n", end="\n" if faults else "")
    return 1 if faults else 0


if __name__ == "__main__":
    sys.exit(main())

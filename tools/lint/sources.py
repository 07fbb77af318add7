"""Writes sources.am, automake's lists of files, from what git tracks."""
import pathlib
import re
import subprocess

PATH = pathlib.Path("sources.am")

C_FOLDERS = {
    "core": "core",
    "io": "io",
    "persist": "persist",
    "cmd": "cmd",
    "kvd": "tools/kvd",
    "kvdump": "tools/kvdump",
    "load": "tools/bench",
    "support": "tests/support",
    "power_cut": "tests/power_cut",
    "fuzz": "tests/fuzz",
}
DISTRIBUTED_ANYWAY = r"configure\.ac|Makefile\.am|sources\.am|tests/unit/suite\.[ch]"


def tracked_files() -> list[str]:
    listing = subprocess.check_output(["git", "ls-files", "-z"], text=True)
    return sorted({name for name in listing.split("\0") if name})


def render(files: list[str]) -> str:
    left = list(files)

    def take(pattern: str) -> list[str]:
        taken = [name for name in left if re.fullmatch(pattern, name)]
        left[:] = [name for name in left if name not in taken]
        return taken

    take(DISTRIBUTED_ANYWAY)
    lists = {f"{name}_files": take(rf"{folder}/.*\.[ch]") for name, folder in C_FOLDERS.items()}
    lists["unit_tests"] = [name.removesuffix(".c") for name in take(r"tests/unit/.*_test\.c")]
    lists["man_pages"] = take(r"tools/packaging/[^/]*\.1")
    lists["completions"] = take(r"tools/packaging/[^/]*\.bash")
    lists["manual"] = take(r"README\.md|docs/[^/]*")
    lists["other_files"] = left

    heading = "# The files of each library and program. `tools/dev format` writes these lists.\n"
    return heading + "".join(
        f"\n{variable} =" + "".join(f" \\\n\t{name}" for name in names) + "\n"
        for variable, names in lists.items())


def update() -> None:
    text = render(tracked_files())
    if text != PATH.read_text():
        PATH.write_text(text)


def check() -> list[str]:
    # A tarball has no git, and nothing to compare with.
    if not pathlib.Path(".git").exists() or render(tracked_files()) == PATH.read_text():
        return []
    return [f"{PATH}: not in step with the files in git; run tools/dev format"]

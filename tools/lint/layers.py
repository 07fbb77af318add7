"""Includes are written from the root, point down the layers only, and form no cycle."""
import graphlib
import posixpath
import re

# What the files of each folder may include.
ALLOWED = {
    "core/base/": ("core/base/",),
    "core/": ("core/",),
    "io/": ("core/base/", "io/"),
    "persist/": ("core/", "io/", "persist/"),
    "cmd/": ("core/", "io/", "persist/", "cmd/"),
    "tools/": ("core/", "io/", "persist/", "cmd/", "tools/"),
    "tests/": ("",),
}

INCLUDE = re.compile(r'\s*#\s*include\s*["<]([^">]+)([">])')


def check(texts: dict[str, str]) -> list[str]:
    """Takes the text of every C file by its path, and returns the faults."""
    faults = []
    graph: dict[str, list[str]] = {}
    for path, text in texts.items():
        layer = next(folder for folder in ALLOWED if path.startswith(folder))
        for number, line in enumerate(text.split("\n"), 1):
            found = INCLUDE.match(line)
            if found is None:
                continue
            target = found[1]
            if target in texts:
                graph.setdefault(path, []).append(target)
                if not target.startswith(ALLOWED[layer]):
                    faults.append(f"{path}:{number}: {layer} may not include {target}")
            elif found[2] == '"' and posixpath.splitext(target)[1] in (".c", ".h"):
                faults.append(f"{path}:{number}: {target} is not a path from the root")
    try:
        graphlib.TopologicalSorter(graph).prepare()
    except graphlib.CycleError as cycle:
        faults.append("include cycle: " + " -> ".join(reversed(cycle.args[1])))
    return faults

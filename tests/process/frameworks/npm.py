"""Installs the packages of apps/package-lock.json in the build folder."""
import fcntl
import json
import pathlib
import shutil

from harness import BUILD_DIR, run

SOURCE = pathlib.Path(__file__).parent / "apps"
FOLDER = BUILD_DIR / "npm"
MODULES = FOLDER / "node_modules"


def _own_node_will_do():
    wanted = json.loads((SOURCE / "package.json").read_text())["engines"]["node"]
    major = run("node", "--version").stdout.removeprefix("v").split(".")[0]
    return int(major) >= int(wanted.removeprefix(">="))


def _packaged_node():
    """Not .bin/node: npm 9 removes that link along with the other architecture's package."""
    return next(MODULES.glob("node-linux-*/bin/node"), None)


def install():
    """Returns a Node that can run them: the machine's or, as Debian 12's is too old, npm's."""
    assert shutil.which("npm"), "npm is missing; `tools/install-packages test` installs it"
    own_node = _own_node_will_do()
    command = ["npm", "ci", "--ignore-scripts", "--no-audit", "--no-fund", "--prefer-offline",
               "--omit=optional" if own_node else "--include=optional"]
    wanted = f"{command}\n{(SOURCE / 'package-lock.json').read_text()}"
    stamp = MODULES / ".installed"
    FOLDER.mkdir(exist_ok=True)
    with open(FOLDER / "lock", "w") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)  # Each of pytest's workers comes here.
        if not stamp.exists() or stamp.read_text() != wanted:
            for name in ("package.json", "package-lock.json"):
                shutil.copyfile(SOURCE / name, FOLDER / name)
            result = run(*command, cwd=FOLDER, timeout=600)
            assert result.returncode == 0, result.stderr
            assert own_node or _packaged_node(), f"npm could not install Node:\n{result.stderr}"
            stamp.write_text(wanted)
    return "node" if own_node else _packaged_node()

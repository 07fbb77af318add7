"""The code blocks of docs/sessions.md. Each is named by the comment on its first line."""
import re

from harness import ROOT

PASSWORD = "change-me"
SESSIONS_DB = 1
LIFETIME_S = 1800


def blocks():
    text = (ROOT / "docs" / "sessions.md").read_text()
    found = re.findall(r"^```\w*\n(.*?)^```$", text, re.MULTILINE | re.DOTALL)
    named = {block.split()[1]: block for block in found}
    assert len(named) == len(found), "two blocks have one name"
    return named


def write(name, folder, port, lifetime_s=LIFETIME_S):
    """Saves a block under its name, with another port and lifetime, and returns the path."""
    block = blocks()[name]
    assert "6379" in block, f"{name} would reach a server that is not the test's"
    values = {"6379": port, str(LIFETIME_S): lifetime_s}
    path = folder / name
    path.write_text(re.sub("|".join(values), lambda match: str(values[match[0]]), block))
    return path

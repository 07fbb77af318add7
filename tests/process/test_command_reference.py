"""Keeps docs/commands.md in step with the command table. KVD_UPDATE_DOCS=1 writes it instead."""
import os

import pytest

from harness import ROOT

MARK = ("<!-- The rest is written from the command table by "
        "tests/process/test_command_reference.py. -->\n")
TITLES = {
    b"string": "Strings", b"bitmap": "Bits", b"generic": "Keys", b"hash": "Hashes",
    b"list": "Lists", b"set": "Sets", b"sorted-set": "Sorted sets",
    b"transactions": "Transactions", b"pubsub": "Pub/sub", b"scripting": "Scripts",
    b"connection": "Connections", b"server": "Server",
}


def table_rows(docs):
    for name, doc in docs.items():
        if b"subcommands" in doc:
            yield from table_rows(doc[b"subcommands"])
        elif not name.endswith(b"|help"):
            words = [name.upper().replace(b"|", b" ")]
            words += [argument[b"name"] for argument in doc.get(b"arguments", [])]
            row = "`%s` \0 %s" % (b" ".join(words).decode(), doc[b"summary"].decode())
            yield doc[b"group"], "| " + row.replace("|", "\\|").replace("\0", "|") + " |\n"


@pytest.mark.once
def test_the_command_reference_matches_the_table(kvd):
    sections = {group: f"\n## {title}\n\n| Command | Effect |\n|---|---|\n"
                for group, title in TITLES.items()}
    for group, row in table_rows(kvd.client(resp=3)("COMMAND", "DOCS")):
        sections[group] += row
    page = ROOT / "docs/commands.md"
    expected = page.read_text().partition(MARK)[0] + MARK + "".join(sections.values())
    if os.environ.get("KVD_UPDATE_DOCS"):
        page.write_text(expected)
    assert page.read_text() == expected

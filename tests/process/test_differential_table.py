"""No command in kvd's table escapes the comparison with Redis."""
import pathlib
import re

import pytest

from differential.coverage import TESTED_ELSEWHERE, generated_commands


@pytest.fixture
def table(client):
    """The arity of each command and subcommand, by name."""
    return {row[0].decode(): row[1] for top in client("COMMAND") for row in [top, *top[9]]}


def words_of(name):
    return name.upper().split("|")


def test_every_command_is_generated_or_named_by_another_test(table):
    containers = {name.partition("|")[0] for name in table if "|" in name}
    runnable = {name for name, arity in table.items() if name not in containers or arity == -1}
    files = {name: file for _, file, names in TESTED_ELSEWHERE for name in names.split()}
    generated = generated_commands()
    assert not generated & files.keys()

    for name in sorted(runnable - generated - {f"{container}|help" for container in containers}):
        assert name in files, f"{name} needs a template, or a row in differential/coverage.py"
        source = pathlib.Path(__file__).with_name(files[name]).read_text()
        assert re.search(r"\b%s\b" % r"\W+".join(words_of(name)), source), (name, files[name])


def test_help_names_every_subcommand(client, table):
    for container, subcommand in (words_of(name) for name in table if "|" in name):
        assert subcommand in [line.split(" ")[0] for line in client(container, "HELP")]


def test_every_command_refuses_a_wrong_number_of_arguments_as_redis_does(client, redis_server,
                                                                         table):
    redis = redis_server.client()
    for name, arity in table.items():
        words = words_of(name)
        counts = [abs(arity) - 1, *([arity + 1] if arity > 0 else [])]
        for count in (count for count in counts if count >= len(words)):
            command = words + ["x"] * (count - len(words))
            ours = client.attempt(*command)
            assert str(ours).endswith(f" wrong number of arguments for '{name}' command")
            if redis("COMMAND", "INFO", name) != [None]:
                assert redis.attempt(*command) == ours

"""Turns templates into steps: single commands, damaged commands, scripts and transactions."""
import itertools
import random

from . import templates
from .arguments import DEFAULT_LIMITS, Arguments

DAMAGE_RATE = 0.08
SCRIPT_RATE = 0.03
TRANSACTION_RATE = 0.04
CONTAINERS = {"client", "memory", "object", "pubsub"}
WRAPPERS = {"multi", "exec", "discard", "eval", "eval_ro"}  # Made here, around other commands.
# Redis 7.0 refuses these in a script; 7.2 and kvd run them without waiting.
NOT_IN_SCRIPTS = {"blpop", "brpop", "blmove", "brpoplpush", "bzpopmin", "bzpopmax"}
SCRIPT = b"return redis.pcall(unpack(ARGV))"


def unwrap(command):
    """The command that a generated script runs, or else the command itself."""
    return command[3:] if command[1:2] == [SCRIPT] else command


def name_of(command):
    """As in the command table: "get", "object|encoding"."""
    name = command[0].decode().lower()
    if name in CONTAINERS and len(command) > 1:
        return f"{name}|{command[1].decode(errors='replace').lower()}"
    return name


class Workload:
    """The same seed gives the same commands, whatever the replies.

    `table` is made of those in templates.py; by default, all that kvd knows. `limits` should be the
    server's settings, so that sizes fall on both sides of them. A command for which `alone` is true
    is a step of its own, outside scripts and transactions.
    """

    def __init__(self, seed, table=templates.REDIS_7_0 + templates.NEWER, limits=DEFAULT_LIMITS,
                 alone=lambda command: False):
        self.random = random.Random(seed)
        self._arguments = Arguments(self.random, limits)
        self._templates, weights = templates.parse(table)
        self._weights = list(itertools.accumulate(weights))
        self._alone = alone

    def run(self, client, steps, depth=50):
        """Sends the steps in pipelines of `depth`. Many get an error reply, by design."""
        for done in range(0, steps, depth):
            batch = [command for _ in range(min(depth, steps - done)) for command in self.step()]
            client.pipeline(batch, raw=True)

    def step(self):
        """A list of commands, each a list of bytes. It leaves no transaction open."""
        return self._transaction() if self.random.random() < TRANSACTION_RATE else self._action()

    def draw(self):
        """The commands of one template, now and then damaged."""
        template, = self.random.choices(self._templates, cum_weights=self._weights)
        commands = template.draw(self._arguments)
        if len(commands) == 1 and self.random.random() < DAMAGE_RATE:
            self._damage(commands[0], template.keywords)
        return commands

    def samples(self):
        """One undamaged command for each template."""
        return [template.draw(self._arguments)[0] for template in self._templates]

    def _action(self):
        commands = self.draw()
        if (self.random.random() < SCRIPT_RATE and not self._alone(commands[0])
                and name_of(commands[0]) not in NOT_IN_SCRIPTS):
            name = self.random.choice([b"EVAL", b"EVAL", b"EVAL", b"EVAL_RO"])
            commands[0] = [name, SCRIPT, b"0", *commands[0]]
        return commands

    def _transaction(self):
        def actions(most):
            drawn = (self._action() for _ in range(self.random.randint(0, most)))
            return [command for action in drawn for command in action if not self._alone(command)
                    and name_of(command) not in ("exec", "discard")]

        watch = []
        if self.random.random() < 0.4:
            watch = [[b"WATCH", *(self._arguments.key() for _ in range(6))], *actions(4)]
        nested = [[b"MULTI"]] if self.random.random() < 0.03 else []
        end = b"DISCARD" if self.random.random() < 0.1 else b"EXEC"
        return [*watch, [b"MULTI"], *actions(6), *nested, [end]]

    def _damage(self, command, keywords):
        """One slip. It adds no number, which could become a short life or a long wait."""
        at = self.random.randint(1, len(command))
        word = self.random.choice([b"", b"junk", *keywords])
        slip = self.random.choice(["cut", "drop", "repeat", "insert", "append", "replace", "case"])
        if slip == "cut":
            del command[at:]
        elif slip == "drop":
            del command[at:at + 1]
        elif slip == "repeat":
            command[at:at] = command[at:at + 1]
        elif slip == "insert":
            command.insert(at, word)
        elif slip == "append":
            command.append(word)
        elif slip == "replace":
            command[at:at + 1] = [word]
        else:
            command[:] = [w.lower() if w in (command[0], *keywords) else w for w in command]

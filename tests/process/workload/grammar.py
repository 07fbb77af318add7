"""Templates from which commands are drawn.

    WORD      itself; so is anything else that does not start with a small letter
    'word     itself, without the quote
    name      what the method of that name in Arguments returns: a word or a list of words
    (a|b c)   one of the alternatives
    [a|b c]   one of them, or nothing
    x...      x, one to four times
    a ; b     two commands that belong together
"""
import re

from harness.client import to_bytes

TOKEN = re.compile(r"\.\.\.|[][()|]|(?:(?!\.\.\.)[^][()|\s])+")
CLOSERS = {"(": ")", "[": "]"}


class Template:
    def __init__(self, text):
        self.text = text
        self.keywords = [word.encode() for word in re.findall(r"\b[A-Z]{2,}\b", text)[1:]]
        self._commands = [_parse(iter(TOKEN.findall(part)), None) for part in text.split(" ; ")]

    def draw(self, arguments):
        """A list of commands, each a list of bytes."""
        return [[to_bytes(word) for word in command(arguments)] for command in self._commands]


def _parse(tokens, closer):
    """Reads up to `closer`. Like every part, the result is a function from Arguments to words."""
    alternatives = [[]]
    while (token := next(tokens, None)) != closer:
        parts = alternatives[-1]
        if token == "|":
            alternatives.append([])
        elif token == "...":
            parts.append(_repeated(parts.pop()))
        elif token in CLOSERS:
            parts.append(_parse(tokens, CLOSERS[token]))
        else:
            parts.append(_word(token))
    if closer == "]":
        alternatives += [[]] * len(alternatives)
    return lambda arguments: [
        word for part in arguments.random.choice(alternatives) for word in part(arguments)]


def _repeated(part):
    return lambda arguments: [
        word for _ in range(arguments.random.randint(1, 4)) for word in part(arguments)]


def _word(token):
    if not token[0].islower():
        return lambda arguments: [token.removeprefix("'")]

    def draw(arguments):
        drawn = getattr(arguments, token)()
        return drawn if isinstance(drawn, list) else [drawn]
    return draw

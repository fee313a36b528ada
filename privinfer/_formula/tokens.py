"""Split a formula into tokens, in Python's spelling or R's, and point at one in an error."""

import re
import tokenize
from collections.abc import Sequence
from typing import NamedTuple

from patsy.tokens import pretty_untokenize

from privinfer._errors import FormulaError
from privinfer._text import display_width

# Combining marks and other non-ASCII signs are not \w, but are part of words in many scripts.
_TOKEN = re.compile(
    r"""(?P<space>\s+)
    |(?P<number>(?:[0-9]+(?:_[0-9]+)*\.?[0-9]*|\.[0-9]+)(?:[eE][+-]?[0-9]+)?L?)
    |(?P<name>(?:[A-Za-z]+::)?(?:[\w.]|[^\x00-\x7f\s])+)
    |(?P<quoted>`(?:[^`\\]|\\.)+`)
    |(?P<text>"(?:[^"\\]|\\.)*"|'(?:[^'\\]|\\.)*')
    |(?P<sign>%in%|%/%|%%|\*\*|//|[=!<>]=|&&|\|\||[-+*/%^:~<>=!&|,()\[\]])""",
    re.VERBOSE | re.DOTALL,
)
_ESCAPE = re.compile(r"\\(u[0-9a-fA-F]{4}|U000[0-9a-fA-F]{5}|x[0-9a-fA-F]{2}|.)", re.DOTALL)
_ESCAPED = {"n": "\n", "t": "\t", "r": "\r", "\\": "\\", "'": "'", '"': '"', "`": "`"}
_STRAY = {
    "$": "Name a column on its own, without its data frame: write age for d$age.",
    **dict.fromkeys("\"'`", "This quote is never closed, or holds no name."),
}
_CONTEXT = 60


class Token(NamedTuple):
    """``kind`` is number, name, quoted (a name in backticks), text, sign or end."""

    kind: str
    text: str
    start: int
    end: int


class Cursor:
    """A parser's place in a sequence of tokens."""

    def __init__(self, tokens: list[Token]) -> None:
        self.tokens, self.position = tokens, 0

    @property
    def next(self) -> Token:
        return self.tokens[self.position]

    def take(self) -> Token:
        self.position += 1
        return self.tokens[self.position - 1]


class Flaw(Exception):
    """Something wrong at one place in a formula. `Design` turns it into a `FormulaError`."""

    def __init__(self, message: str, start: int, end: int) -> None:
        super().__init__(message)
        self.start, self.end = start, end

    def located(self, formula: str, prefix: str = "") -> FormulaError:
        """Return the error for the user, with carets under the place."""
        line = "".join(letter if letter.isprintable() else " " for letter in formula)
        before, after = line[: self.start], line[self.end :]
        here = line[self.start : self.end]
        if len(before) > _CONTEXT:
            before = "..." + before[-_CONTEXT:]
        if len(here) > _CONTEXT:
            here, after = here[:_CONTEXT], "..."
        if len(after) > _CONTEXT:
            after = after[:_CONTEXT] + "..."
        carets = " " * display_width(before) + "^" * max(1, display_width(here))
        return FormulaError(f"{prefix}{self}\n    {before}{here}{after}\n    {carets}")


def scan(formula: str) -> list[Token]:
    """Return the tokens of a formula whose brackets match, followed by an end token."""
    tokens, opened, position = [], [], 0
    while position < len(formula):
        match = _TOKEN.match(formula, position)
        if match is None:
            message = _STRAY.get(
                formula[position],
                "A formula cannot hold this character. If it is part of a column's name, "
                "put the name in backticks.",
            )
            raise Flaw(message, position, position + 1)
        token = Token(str(match.lastgroup), match.group(), *match.span())
        position = token.end
        if token.text in ("(", "["):
            opened.append(token)
        elif token.text in (")", "]") and (
            not opened or opened.pop().text + token.text not in ("()", "[]")
        ):
            raise Flaw("This bracket has no partner.", token.start, token.end)
        if token.kind != "space":
            tokens.append(token)
    if opened:
        raise Flaw("This bracket is never closed.", opened[-1].start, opened[-1].end)
    return [*tokens, Token("end", "", len(formula), len(formula))]


def unquote(text: str) -> str:
    """Return what a quoted text or a name in backticks stands for."""

    def replace(match: re.Match[str]) -> str:
        code = match[1]
        return chr(int(code[1:], 16)) if len(code) > 1 else _ESCAPED.get(code, match[0])

    return _ESCAPE.sub(replace, text[1:-1])


def spell(name: str) -> str:
    """Write a column's name as a formula would."""
    if re.fullmatch(r"[^\W\d][\w.]*", name):
        return name
    return "`" + name.replace("\\", "\\\\").replace("`", "\\`") + "`"


def label(tokens: Sequence[Token]) -> str:
    """Space an expression as patsy does in statsmodels' term labels."""
    spaced: list[tuple[int, str]] = []
    for token in tokens:
        if token.kind != "sign" or token.text == "!":
            # R's ! is written against its operand, as part of one word.
            prefix = spaced.pop()[1] if spaced and spaced[-1][1].endswith("!") else ""
            spaced.append((tokenize.NAME, prefix + token.text))
        elif token.text in ("%in%", "%/%", "%%", "&&", "||"):
            spaced.append((tokenize.OP, f" {token.text} "))
        else:
            spaced.append((tokenize.OP, token.text))
    return pretty_untokenize(spaced)

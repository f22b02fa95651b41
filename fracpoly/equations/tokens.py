"""Text to tokens, reading the signs and letters of a paper as their plain equivalents."""

import re
import unicodedata
from typing import NamedTuple

from fracpoly.errors import InputError

LONGEST_TEXT = 100_000
EXCERPT_RADIUS = 50

_SIGNS = {
    **dict.fromkeys("−–—‐‑", "-"),
    **dict.fromkeys(["·", "⋅", "∙", "×", "∗", "•", "\\cdot", "\\times"], "*"),
    **dict.fromkeys("÷∕⁄", "/"),
    **dict.fromkeys("′’‘´ʹ", "'"),
    **dict.fromkeys('″”"', "''"),
    **dict.fromkeys(["≤", "⩽", "\\le", "\\leq"], "<="),
    **dict.fromkeys(["≥", "⩾", "\\ge", "\\geq"], ">="),
    **dict.fromkeys(["\\left", "\\right", "\\,", "\\;", "\u200b", "\ufeff", "\u2060"], ""),
    **{sign: sign for sign in ["<=", ">=", *"+-*/^()[]{},'=<>|√"]},
    **{"‴": "'''", "**": "^"},
}
_SUPERSCRIPTS = "⁰¹²³⁴⁵⁶⁷⁸⁹"
_LETTER = rf"[^\W\d{_SUPERSCRIPTS}ʹ]"
_NAME = rf"{_LETTER}(?:{_LETTER}|\d)*"
_TOKEN = re.compile(
    r"(?P<space>\s+)"
    r"|(?P<number>(?:[0-9]+(?:_[0-9]{3})*\.?[0-9]*|\.[0-9]+)(?:[eE][-+−]?[0-9]+)?)"
    rf"|(?P<superscript>⁻?[{_SUPERSCRIPTS}]+)"
    rf"|(?P<name>\\?{_NAME})"
    r"|(?P<sign>\*\*|[<>]=|\\[,;]|.)",
    re.DOTALL,
)


class ExpressionError(InputError):
    """A fault at a column of `text`, counted from 0. The message shows the place."""

    def __init__(self, cause: str, text: str, column: int) -> None:
        start = max(column - EXCERPT_RADIUS, 0)
        excerpt = "".join(c if c.isprintable() else " " for c in text[start:][: 2 * EXCERPT_RADIUS])
        pointer = " " * (column - start) + "^"
        super().__init__(f"{cause}\n    {excerpt}\n    {pointer} column {column + 1}")


class Token(NamedTuple):
    """`kind` is "number", "name", "end" or the sign itself. `text` is in plain spelling."""

    kind: str
    text: str
    column: int


def tokenize(text: str) -> list[Token]:
    if len(text) > LONGEST_TEXT:
        raise InputError(f"An expression may have at most {LONGEST_TEXT} characters. Shorten it.")
    tokens = []
    for match in _TOKEN.finditer(text):
        word, column = match[0], match.start()
        if word in _SIGNS:
            sign = _SIGNS[word]
            tokens += [Token(one, one, column) for one in (sign if "'" in sign else [sign]) if one]
        elif match.lastgroup == "number":
            tokens.append(Token("number", word.replace("−", "-"), column))
        elif match.lastgroup == "superscript":
            power = unicodedata.normalize("NFKC", word).replace("−", "-")
            tokens += [Token("^", "^", column), Token("number", power, column)]
        elif match.lastgroup == "name" and is_name(word.lstrip("\\")):
            tokens.append(Token("name", plain_name(word), column))
        elif match.lastgroup != "space":
            raise ExpressionError(
                f"{word!r} has no meaning in an expression. Remove it.", text, column
            )
    return [*tokens, Token("end", "", len(text.rstrip()))]


def is_name(text: str) -> bool:
    return re.fullmatch(_NAME, text) is not None and plain_name(text).isidentifier()


def plain_name(name: str) -> str:
    """The name with Greek letters spelt out, so that α and alpha, or x₁ and x1, are one name."""
    return "".join(map(_spelt_out, unicodedata.normalize("NFKC", name.lstrip("\\"))))


def _spelt_out(letter: str) -> str:
    match = re.fullmatch(r"GREEK (SMALL|CAPITAL) LETTER (\w+)", unicodedata.name(letter, ""))
    if not match:
        return letter
    word = match[2].lower().replace("lamda", "lambda")
    return word if match[1] == "SMALL" else word.capitalize()

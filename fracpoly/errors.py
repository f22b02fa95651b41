"""The error that stands for bad input, and the wording that such errors share."""

from collections.abc import Iterable
from difflib import get_close_matches


class InputError(ValueError):
    """Something the caller supplied is wrong. The message names the cause and the remedy."""


def suggest(word: str, known: Iterable[str], most_listed: int = 20) -> str:
    """A sentence that offers the known name nearest to `word`, or else lists the known names."""
    names = list(known)
    by_lower_case = {name.lower(): name for name in names}
    if nearest := get_close_matches(word.lower()[:100], by_lower_case, n=1):
        return f"Did you mean '{by_lower_case[nearest[0]]}'?"
    if not names:
        return ""
    more = ", ..." if len(names) > most_listed else "."
    return f"Choose from {', '.join(names[:most_listed])}{more}"


def quote(value: object, longest: int = 60) -> str:
    """A short, printable form of a user's value for a message."""
    text = repr(value)
    return text if len(text) <= longest else text[: longest - 3] + "..."

"""The error that blames the input, and the wording that its messages share."""

from collections.abc import Iterable
from difflib import get_close_matches


class InputError(ValueError):
    """Something that the user gave cannot be used. The message says what, and what is allowed."""


def shown(value: object, width: int = 60) -> str:
    """A value as a message quotes it, cut short if it would swamp the message."""
    try:
        text = repr(value)
    except (ValueError, RecursionError):  # an integer or a nesting too large to print
        return "an oversized value"
    return text if len(text) <= width else text[: width - 3] + "..."


def unknown_key(key: str, known: Iterable[str]) -> InputError:
    """The error for a key that does not exist, with the nearest one that does."""
    names = sorted(known)
    folded = key.lower()
    nearest = [name for name in names if name.startswith(f"{folded}_")]
    nearest = get_close_matches(folded, nearest or names, n=1, cutoff=0 if nearest else 0.6)
    hint = f"did you mean {nearest[0]}?" if nearest else f"the keys are {', '.join(names)}"
    return InputError(f"unknown key {shown(key)}; {hint}")

"""Parts of regular expressions that the readers of words and of numbers share."""

import re
from collections.abc import Iterable

# Python takes superscripts, fractions and ordinal signs for letters.
LETTER = r"[^\W\d_ªº²³¹¼-¾\u2070-\u209f\u2150-\u218f\u2460-\u24ff\u2776-\u2793]"
WORD_END = rf"(?!{LETTER}|\d|['-]{LETTER})"
NEVER = "(?!)"


def any_of(texts: Iterable[str]) -> str:
    """Return a pattern for any of `texts`, longest first. A space in one is optional."""
    ordered = sorted(texts, key=len, reverse=True)
    return "|".join(re.escape(text).replace("\\ ", " ?") for text in ordered) or NEVER


def table_key(text: str) -> str:
    """Return what all the spellings that `any_of` matches have in common, in any letter case."""
    return text.casefold().replace(" ", "")


def edited(text: str, edits: list[list[str]]) -> str:
    """Apply each pair of a pattern and its replacement in turn."""
    for pattern, replacement in edits:
        text = re.sub(pattern, replacement, text)
    return text

"""The exception classes, and the wording shared by errors and warnings.

A message names a parameter in backticks, as `sil_prob` or `method='auto'`. The command line turns
those into its flags.
"""

import os
from collections.abc import Sequence

_QUOTED_CHARACTERS = 80


class WfstError(Exception):
    """The base class of every error that this package raises on purpose."""


class InputError(WfstError, ValueError):
    """A file, value or option cannot be used. This is also a `ValueError`."""


class ArgumentError(InputError, TypeError):
    """A function was given a value of the wrong type."""


class EncodingError(InputError):
    """A file is not in the encoding that it was read in."""


class LimitError(WfstError):
    """The job does not fit in its memory or state budget."""


class OutputError(WfstError, OSError):
    """The output could not be written, and what was there is unchanged. Also an `OSError`."""


class DependencyError(WfstError, ImportError):
    """An optional package is needed and not installed. This is also an `ImportError`."""


def bad_line(
    path: str | os.PathLike[str], line: int, text: str, problem: str, remedy: str
) -> InputError:
    """Return the error for one line: where it is, what is wrong, its text and what to do."""
    return InputError(f"{path}, line {line}: {problem}\n  {quote(text)}\n{remedy}")


def quote(text: str) -> str:
    """Return a user's text, shortened and with nothing in it that a terminal would act on."""
    shown = "".join(
        " " if letter == "\t" else letter if letter.isprintable() else f"<U+{ord(letter):04X}>"
        for letter in text[:_QUOTED_CHARACTERS]
    )
    return shown + ("…" if len(text) > _QUOTED_CHARACTERS else "")


def examples(items: Sequence[str], total: int | None = None, most: int = 5) -> str:
    """Return the first few of `items`, and how many more of the `total` there are."""
    shown = [quote(item) for item in items[:most]]
    rest = (len(items) if total is None else total) - len(shown)
    return ", ".join(shown) + (f" and {rest:,} more" if rest > 0 else "")


def counted(count: int, noun: str, plural: str | None = None) -> str:
    """Return "1 word" or "2,000 words"."""
    return f"{count:,} {noun if count == 1 else plural or noun + 's'}"

"""Gather a batch's warnings, so that one which many utterances share is logged once."""

import re
from collections.abc import Iterable
from typing import Self

from wfst.errors import WfstError, counted, examples
from wfst.progress import logger

#: What differs between two messages of one kind: a number or a path, and any quoted line.
_DETAILS = re.compile(r"\S*(\d|/|\.\w)\S*|\n.*", re.S)
_NAMES_SHOWN = 10


class UtteranceWarnings:
    """A context that logs, as it ends, a summary of each kind of warning that it was given."""

    def __init__(self) -> None:
        #: By whether it is a failure and by its kind: the first message, and the utterances.
        self._kinds: dict[tuple[bool, str], tuple[str, list[str]]] = {}

    def add(self, name: str, warnings: Iterable[str]) -> None:
        """Note the warnings of an utterance that was decoded."""
        for warning in warnings:
            self._note(name, warning, False)

    def add_failure(self, name: str, error: WfstError) -> None:
        """Note why an utterance was not decoded."""
        self._note(name, str(error), True)

    def _note(self, name: str, message: str, is_failure: bool) -> None:
        kind = is_failure, _DETAILS.sub("", message)
        self._kinds.setdefault(kind, (message, []))[1].append(name)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *failure: object) -> None:
        for (is_failure, _), (message, names) in self._kinds.items():
            subject = names[0] + " was not decoded" * is_failure
            if len(names) > 1:
                fate = "were not decoded" if is_failure else "have a warning"
                shown = examples(names, most=_NAMES_SHOWN)
                subject = f"{counted(len(names), 'utterance')} {fate} ({shown}). For {names[0]}"
            logger.warning("%s: %s", subject, message)

"""The prompt lists of speech synthesis corpora: Festival's, and LJSpeech's pipe-separated one."""

import re
from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

from wfst.errors import bad_line
from wfst.files.reading import fields
from wfst.progress import logger
from wfst.text.id_patterns import is_id_like, nearly_all

_FESTIVAL = re.compile(r'\([ \t]*(?P<id>[^ \t()"]+)[ \t]+"(?P<text>.*)"[ \t]*\)')
_PIPED = re.compile(r"[^ \t|]+\|.*")


class PromptList(NamedTuple):
    """The layout of a file whose lines have an id and a text, but not as separate fields."""

    line: re.Pattern[str]  #: It has the groups `id` and `text`.
    description: str
    ids: list[str]  #: Those of the first lines.

    def split(self, name: str, number: int, line: str) -> tuple[str, str]:
        """Return the id and the text of line `number` of the file `name`."""
        if not (found := self.line.fullmatch(line.strip(" \t"))):
            problem = f"the file seems to be {self.description}, but this line is not"
            raise bad_line(name, number, line, problem, "Mend it, or give `format='plain'`.")
        text = found["text"]
        return found["id"], text.replace('\\"', '"') if self.line is _FESTIVAL else text

    def announce(self, name: str) -> None:
        """Log how the file is read. The choice of a column is a guess, and so a warning."""
        log = logger.info if self.line is _FESTIVAL else logger.warning
        log("%s was read as %s. Its utterance ids are no words.", name, self.description)


def find_prompt_list(sample: Sequence[str]) -> PromptList | None:
    """Return the layout of a prompt list that opens with the lines `sample`, or None."""
    ids = [found["id"] for line in sample if (found := _FESTIVAL.fullmatch(line))]
    if ids and nearly_all(len(ids), len(sample)):
        return PromptList(_FESTIVAL, "a Festival prompt list", ids)
    rows = [line.split("|") for line in sample if _PIPED.fullmatch(line)]
    if not rows:
        return None
    [(width, count)] = Counter(map(len, rows)).most_common(1)
    rows = [row for row in rows if len(row) == width]
    ids = [row[0] for row in rows]
    if not nearly_all(count, len(sample)) or len(set(ids)) < len(ids):
        return None
    is_factored = all("|" in word for line in sample for word in fields(line))  # the|DET cat|NOUN
    if not all(map(is_id_like, ids)) and (is_factored or len(ids) == 1):
        return None
    # LJSpeech has the text as written and then as spoken. Others have a speaker before or after.
    words = [
        sum(len(fields(row[n])) for row in rows if not is_id_like(row[n])) for n in range(width)
    ]
    column = max(n for n in range(1, width) if words[n] >= 0.8 * max(words[1:]))
    cells = ["(?P<id>[^ \t|]+)", *["[^|]*"] * (width - 1)]
    cells[column] = "(?P<text>[^|]*)"
    description = f"pipe-separated, with the text in column {column + 1} of {width}"
    return PromptList(re.compile(r"\|".join(cells)), description, ids)

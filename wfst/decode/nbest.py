"""The file of n-best lists: a header, then a line for each hypothesis."""

import math
from collections.abc import Iterable, Iterator

from wfst.decode.results import Hypothesis
from wfst.errors import InputError, bad_line
from wfst.files import StrPath
from wfst.files.kinds import Kind
from wfst.files.reading import Source, fields

FORMAT, FORMAT_VERSION = "wfst-nbest", 1
_COLUMNS = "utterance rank cost acoustic visual graph words"
HEADER = f"# {FORMAT} {FORMAT_VERSION} {_COLUMNS}"


def nbest_lines(name: str, hypotheses: Iterable[Hypothesis]) -> Iterator[str]:
    for rank, (words, *costs) in enumerate(hypotheses, 1):
        yield "\t".join([name, str(rank), *(f"{cost:.4f}" for cost in costs), " ".join(words)])


def read_nbest(path: StrPath, *, encoding: str | None = None) -> dict[str, list[Hypothesis]]:
    """Read the n-best lists that `wfst decode --nbest-lists` wrote."""
    lists: dict[str, list[Hypothesis]] = {}
    with Source(path, encoding) as source:
        source.expect("n-best lists", Kind.TEXT, Kind.FST_TEXT)
        for number, text in source.lines():
            row = fields(text)
            if row[:2] == ["#", FORMAT]:  # Files that were joined repeat the header.
                if row[2:3] != [str(FORMAT_VERSION)]:
                    raise InputError(
                        f"{source.name}: this wfst knows only {FORMAT} version {FORMAT_VERSION}. "
                        "Upgrade wfst."
                    )
            elif len(costs := _numbers(row[2:6])) == 4 and row[1].isdecimal():
                lists.setdefault(row[0], []).append(Hypothesis(tuple(row[6:]), *costs))
            else:
                remedy = f"The columns are: {_COLUMNS}."
                raise bad_line(source.name, number, text, "this is not a hypothesis", remedy)
    return lists


def _numbers(texts: list[str]) -> list[float]:
    try:
        return list(filter(math.isfinite, map(float, texts)))
    except ValueError:
        return []

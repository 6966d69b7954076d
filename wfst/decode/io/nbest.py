"""The file of n-best lists: a header, then a line for each hypothesis."""

import math
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path

from wfst.decode.io.kaldi_nbest import archive_entries, folder_entries, utterance_of
from wfst.decode.results import Hypothesis
from wfst.errors import InputError, bad_line
from wfst.files import StrPath
from wfst.files.kinds import Kind
from wfst.files.reading import Source, fields
from wfst.files.writing import atomic_file, join_lines
from wfst.fst.symbols import SymbolTable
from wfst.public import public

FORMAT, FORMAT_VERSION = "wfst-nbest", 1
_COLUMNS = "utterance rank cost acoustic visual graph words"
HEADER = f"# {FORMAT} {FORMAT_VERSION} {_COLUMNS}"


def nbest_lines(name: str, hypotheses: Iterable[Hypothesis]) -> Iterator[str]:
    for rank, (words, *costs) in enumerate(hypotheses, 1):
        yield "\t".join([name, str(rank), *(f"{cost:.4f}" for cost in costs), " ".join(words)])


@public
def write_nbest(lists: Mapping[str, Iterable[Hypothesis]], path: StrPath) -> None:
    """Write each utterance's hypotheses, in the format that `read_nbest` reads.

    Args:
        lists: The hypotheses by utterance id, as `rescore` returns them.
        path: The file to write.

    Raises:
        OutputError: The file cannot be written.
    """
    with atomic_file(path) as stream:
        stream.write(join_lines([HEADER]))
        for name, hypotheses in lists.items():
            stream.write(join_lines(nbest_lines(name, hypotheses)))


@public
def read_nbest(
    path: StrPath,
    *,
    words: SymbolTable | None = None,
    lm_weight: float = 10.0,
    encoding: str | None = None,
) -> dict[str, list[Hypothesis]]:
    """Read n-best lists, as `wfst decode` or Kaldi writes them.

    Args:
        path: A file from `write_decodings`, the text archive of `lattice-to-nbest`, or a folder
            with the words and costs of `nbest-to-linear`.
        words: The word table, for Kaldi's lists whose words are integer labels.
        lm_weight: What Kaldi's acoustic costs are divided by: the inverse of its acoustic scale.
        encoding: The code page of a file that is not UTF-8.

    Returns:
        Each utterance's hypotheses, by its name.

    Raises:
        InputError: The file holds no such lists, or it has labels that `words` does not name.
    """
    if not 0 < lm_weight < math.inf:
        raise InputError("`lm_weight` must be above 0.")
    if Path(path).is_dir():
        entries = list(folder_entries(Path(path), words, encoding))
    else:
        with Source(path, encoding) as source:
            if source.kind is Kind.BINARY:
                raise InputError(f"{source.name} is binary. Have Kaldi write it as `ark,t:`.")
            source.expect("n-best lists", Kind.TEXT, Kind.FST_TEXT)
            if len(source.opening.strip().split("\n")[0].split()) > 1:
                return _wfst_lists(source)
            entries = list(archive_entries(source, words))
    lists: dict[str, list[Hypothesis]] = {}
    for key, sentence, acoustic, graph in entries:
        entry = Hypothesis(tuple(sentence), acoustic / lm_weight + graph, acoustic, 0.0, graph)
        lists.setdefault(utterance_of(key, path), []).append(entry)
    return {
        name: sorted(hypotheses, key=lambda entry: entry.cost) for name, hypotheses in lists.items()
    }


def _wfst_lists(source: Source) -> dict[str, list[Hypothesis]]:
    lists: dict[str, list[Hypothesis]] = {}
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
            remedy = f"The columns are: {_COLUMNS}. For Kaldi's words and costs, name their folder."
            raise bad_line(source.name, number, text, "this is not a hypothesis", remedy)
    return lists


def _numbers(texts: list[str]) -> list[float]:
    try:
        return list(filter(math.isfinite, map(float, texts)))
    except ValueError:
        return []

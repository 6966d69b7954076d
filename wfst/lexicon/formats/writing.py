"""Write a lexicon in any format that is read."""

import csv
import io
from collections import Counter
from collections.abc import Iterator
from typing import get_args

import numpy as np

from wfst.errors import InputError, counted, examples
from wfst.files import StrPath
from wfst.files.writing import atomic_file, join_lines
from wfst.lexicon.formats import htk
from wfst.lexicon.formats.layouts import KALDI_WIDTHS, LexiconFormat
from wfst.lexicon.ipa_letters import ipa_phones
from wfst.lexicon.model import Lexicon
from wfst.progress import logger
from wfst.public import public

_WIDTHS = KALDI_WIDTHS | {"cmudict": 0, "wikipron": 0, "ipa-dict": 0}
_CSV_HEADER = ["probability", "silence after", "correction after silence", "correction otherwise"]


@public
def write_lexicon(lexicon: Lexicon, path: StrPath, *, format: LexiconFormat = "auto") -> None:
    """Write a lexicon file, whole or not at all.

    Args:
        lexicon: The pronunciations.
        path: The file to write. `-` is standard output.
        format: Any format that `read_lexicon` reads. `auto` is the plainest of Kaldi's three that
            keeps the lexicon's probabilities. One that would lose them gets a warning.

    Raises:
        InputError: The format is unknown.
        OutputError: The file cannot be written.
    """
    if format not in get_args(LexiconFormat):
        raise InputError(f"the lexicon format must be one of {', '.join(get_args(LexiconFormat))}.")
    with atomic_file(path) as stream:
        stream.write(join_lines(lexicon_lines(lexicon, format)))


def lexicon_lines(lexicon: Lexicon, format: LexiconFormat = "auto") -> Iterator[str]:
    """Yield the lines of a lexicon's file."""
    needed = 4 if lexicon.silence else int(np.any(lexicon.probabilities != 1))
    width = _WIDTHS.get(format, needed)
    if format == "htk":
        width = int(bool(needed) or any(map(htk.LIKE_A_NUMBER.match, lexicon.phones)))
    if width < needed:
        logger.warning("the %s format has no place for some of the lexicon's numbers.", format)
    if format == "ipa-dict":
        yield from _ipa_dict_lines(lexicon)
        return
    # 0 stands for "no estimate". Kaldi refuses that, so its own format gets the default instead.
    numbers = np.tile([1.0, 0.5 if format == "silprob" else 0.0, 1.0, 1.0], (len(lexicon), 1))
    numbers[:, 0] = lexicon.probabilities
    if silence := lexicon.silence:
        numbers[:, 1] = np.where(np.isnan(silence.after), numbers[:, 1], silence.after)
        numbers[:, 2:] = silence.factors
    if format == "csv":
        yield ",".join(["word", "phones", *_CSV_HEADER[:width]])
    variants: Counter[str] = Counter()
    for (word, phones, _), values in zip(lexicon, numbers[:, :width].tolist(), strict=True):
        columns = [repr(float(f"{value:.6g}")) for value in values]
        variants[word] += 1
        if format == "csv":
            yield _csv_line([word, " ".join(phones), *columns])
        elif format == "htk":
            yield " ".join(map(htk.escaped, [word, f"[{word}]", *columns, *phones]))
        elif format == "cmudict":
            yield f"{word}{f'({variants[word]})' * (variants[word] > 1)}  {' '.join(phones)}"
        else:
            blank = "\t" if format in ("wikipron", "mfa") else " "
            yield blank.join([word, *columns, " ".join(phones)])


def _ipa_dict_lines(lexicon: Lexicon) -> Iterator[str]:
    variants: dict[str, list[str]] = {}
    ambiguous = []
    for word, phones, _ in lexicon:
        variants.setdefault(word, []).append(f"/{''.join(phones)}/")
        if tuple(ipa_phones("".join(phones))) != phones:
            ambiguous.append(word)
    if ambiguous:
        logger.warning(
            "the ipa-dict format has no spaces, so %s would be read back in other phones: %s",
            counted(len(ambiguous), "pronunciation"),
            examples(ambiguous),
        )
    return (f"{word}\t{', '.join(written)}" for word, written in variants.items())


def _csv_line(cells: list[str]) -> str:
    """A spreadsheet would run a cell such as `=a` or `@ S`. A space before it keeps it text."""
    line = io.StringIO()
    safe = [f" {cell}" if cell[0] in "=+-@" else cell for cell in cells]
    csv.writer(line, lineterminator="", quoting=csv.QUOTE_ALL).writerow(safe)
    return line.getvalue()

"""Read and check a lexicon file in any of its formats."""

from collections.abc import Collection
from dataclasses import replace
from pathlib import Path
from typing import get_args

import numpy as np

from wfst.arrays import Doubles
from wfst.errors import InputError, counted, examples
from wfst.files import StrPath
from wfst.files.inputs import note_parts
from wfst.files.kinds import Kind, mostly_fst_lines
from wfst.files.reading import Source
from wfst.lexicon.formats import faults, kaldi_dict, slashes
from wfst.lexicon.formats.layouts import KALDI_WIDTHS, LexiconFormat, split_entries
from wfst.lexicon.formats.oddities import warn_of_equivalent_phones, warn_of_lone_phones
from wfst.lexicon.formats.rows import open_lexicon, read_lines
from wfst.lexicon.model import Lexicon, WordSilence, build_lexicon
from wfst.progress import logger, stage
from wfst.public import public
from wfst.spellings import unified

# Files with two decimals round rare events to 0.0 and 1.0, which would forbid a path.
_ROUNDING = 0.01


@public
def read_lexicon(
    path: StrPath,
    *,
    format: LexiconFormat = "auto",
    encoding: str | None = None,
    silprob: StrPath | None = None,
    skip_bad_lines: bool = False,
    split_ipa: bool = True,
) -> Lexicon:
    """Read a lexicon file, or a Kaldi `dict` folder, which is taken as Kaldi takes it.

    Args:
        path: The file or the folder. `-` is standard input.
        format: The file's layout. `auto` decides it from the content.
        encoding: The code page of any of the files that is not Unicode.
        silprob: Kaldi's `silprob.txt`, for a lexicon that has silence probabilities. By default
            it is the file of that name beside a `lexiconp_silprob.txt`.
        skip_bad_lines: Leave out the lines that cannot be used, and list them all in one warning
            on the `wfst` logger.
        split_ipa: Split unspaced IPA between slashes into phones, dropping the marks of stress and
            syllables. Pass False before `transcribe`, which makes use of those marks.

    Returns:
        The distinct entries, in the order of the file.

    Raises:
        InputError: The file is no lexicon, or has lines that cannot be used. Each is listed.
    """
    lexicon = read_unchecked_lexicon(path, format, encoding, silprob, skip_bad_lines, split_ipa)
    if split_ipa:
        warn_of_lone_phones(str(path), lexicon)
    return lexicon


def read_unchecked_lexicon(
    path: StrPath,
    format: LexiconFormat,
    encoding: str | None,
    silprob: StrPath | None = None,
    skip_bad_lines: bool = False,
    split_ipa: bool = False,
) -> Lexicon:
    """Read a lexicon whose phones will be checked against a phone set, and may be unspaced."""
    if format not in get_args(LexiconFormat):
        raise InputError(f"the lexicon format must be one of {', '.join(get_args(LexiconFormat))}.")
    with stage("Reading the lexicon") as progress:
        lists = None
        if Path(path).is_dir():
            folder, path = Path(path), kaldi_dict.lexicon_file(Path(path), encoding, skip_bad_lines)
            note_parts(folder.iterdir())
            lists = kaldi_dict.read_phone_lists(folder, encoding)
        with open_lexicon(path, encoding, skip_bad_lines) as source:
            lexicon = load_lexicon(source, format, skip_bad_lines, split_ipa, lists)
        if silprob is None and lexicon.silence:
            silprob = kaldi_dict.silprob_beside(Path(path))
        if silprob:
            lexicon = kaldi_dict.with_sentence_silence(lexicon, silprob, encoding)
        if lists:
            origins = lexicon.origins + lists.origins
            lexicon = replace(lexicon, groups=lists.groups, origins=origins)
        progress.result = f"{len(lexicon.words):,} words, {len(lexicon):,} pronunciations"
    return lexicon


def load_lexicon(
    source: Source,
    format: LexiconFormat = "auto",
    skip_bad_lines: bool = False,
    split_ipa: bool = True,
    lists: kaldi_dict.PhoneLists | None = None,
) -> Lexicon:
    """Read a lexicon from a file that is already open. `lists` are those of its dict folder."""
    source.expect("a lexicon", Kind.TEXT, Kind.FST_TEXT)
    in_dict = lists is not None or kaldi_dict.is_in_dict_folder(Path(source.name))
    if in_dict and format == "auto":
        format = kaldi_dict.LEXICONS[Path(source.name).name]
    in_dict = in_dict and format in KALDI_WIDTHS
    text = read_lines(source)
    # Numbers as words and phones look like an FST, and a sorted lexicon opens with them.
    if format == "auto" and source.kind is Kind.FST_TEXT and mostly_fst_lines(text.lines.values()):
        raise source.not_a("a lexicon")
    rows, width = split_entries(text, format)
    has_slashes = format == "ipa-dict" or (
        format not in KALDI_WIDTHS and slashes.has_slashes(rows, width)
    )
    if has_slashes:
        slashes.note_faults(text, rows, width)
    faults.note_faults(text, rows, width, lists.phones if lists else None, in_dict)
    faults.report_faults(text, width, skip_bad_lines, has_entries=bool(rows))
    if not rows:
        raise InputError(f"{source.name}: the lexicon has no entries.")
    entries = slashes.one_row_each(rows, width, split_ipa) if has_slashes else rows.values()
    is_settled = in_dict or text.whole.isascii()
    variants = frozenset() if is_settled else _unify_words(source.name, entries)
    lexicon = _pack(source.name, entries, width)
    # In a pronunciation, some dictionaries write the zero-width joiner for IPA's tie bar.
    phones = (phone for phone in lexicon.phones if not phone.replace("\u200d", "").isprintable())
    source.warn_of_invisibles([*lexicon.words, *phones])
    if not in_dict:
        warn_of_equivalent_phones(source.name, lexicon.phones)
    return replace(lexicon, origins=(source.origin,), _variants=variants)


def _unify_words(name: str, rows: Collection[list[str]]) -> frozenset[str]:
    """Give each word one spelling, and return the spellings that went."""
    words = [row[0] for row in rows]
    if (spellings := unified(words)) is words:
        return frozenset()
    for row, word in zip(rows, spellings, strict=True):
        row[0] = word
    variants = sorted(set(words).difference(spellings))
    count = counted(len(variants), "word")
    logger.warning("%s: joined the Unicode spellings of %s: %s", name, count, examples(variants))
    return frozenset(variants)


def _pack(name: str, rows: Collection[list[str]], width: int) -> Lexicon:
    """Return the lexicon of sound rows. Of duplicates, the first is kept."""
    entries: dict[tuple[str, ...], list[str]] = {}
    for row in rows:
        entries.setdefault((row[0], *row[1 + width :]), row)
    numbers = np.ones((len(entries), 1))
    if width:
        numbers = np.array([row[1 : 1 + width] for row in entries.values()], np.float64)
        _warn_of_conflicts(name, rows, entries, width)
    words = [entry[0] for entry in entries]
    probabilities = _probabilities(name, words, numbers[:, 0])
    lexicon = build_lexicon(words, [entry[1:] for entry in entries], probabilities)
    return replace(lexicon, silence=_silence(numbers) if width == 4 else None)


def _probabilities(name: str, words: list[str], column: Doubles) -> Doubles:
    if zeros := [words[index] for index in np.flatnonzero(column == 0)]:
        count = counted(len(zeros), "pronunciation")
        logger.warning(
            "%s: read probability 0 as %s for %s: %s", name, _ROUNDING, count, examples(zeros)
        )
    return np.where(column == 0, _ROUNDING, column)


def _silence(numbers: Doubles) -> WordSilence:
    """The Montreal Forced Aligner writes 0.0 where it has no estimate."""
    after, factors = numbers[:, 1], numbers[:, 2:]
    after = np.select([after == 0, after == 1], [np.nan, 1 - _ROUNDING], after)
    return WordSilence(after, np.where(factors == 0, 1.0, factors))


def _warn_of_conflicts(
    name: str, rows: Collection[list[str]], entries: dict[tuple[str, ...], list[str]], width: int
) -> None:
    if len(entries) == len(rows):
        return
    words = [
        row[0]
        for row in rows
        if (first := entries[(row[0], *row[1 + width :])]) is not row
        and [*map(float, first[1 : 1 + width])] != [*map(float, row[1 : 1 + width])]
    ]
    if words:
        logger.warning(
            "%s: %s with other probabilities than the first, which was kept: %s",
            name,
            counted(len(words), "duplicate entry", "duplicate entries"),
            examples(words),
        )

"""The files of a Kaldi `dict` folder."""

import math
from collections import Counter
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from wfst.errors import InputError, bad_line, examples
from wfst.files import StrPath
from wfst.files.kinds import Kind
from wfst.files.reading import Origin, Source, fields
from wfst.files.writing import join_lines
from wfst.lexicon.entry_checks import NUMBER
from wfst.lexicon.formats.layouts import KALDI_WIDTHS, LexiconFormat
from wfst.lexicon.formats.rows import open_lexicon
from wfst.lexicon.formats.writing import lexicon_lines
from wfst.lexicon.model import Lexicon, PhoneGroups

#: A dict folder's lexicons, the richest first. The name alone gives the format.
LEXICONS: dict[str, LexiconFormat] = {
    "lexiconp_silprob.txt": "silprob",
    "lexiconp.txt": "lexiconp",
    "lexicon.txt": "kaldi",
}
_SILPROB_KEYS = ("<s>", "</s>_s", "</s>_n")
_PHONE_LISTS = ("silence_phones", "nonsilence_phones", "optional_silence", "extra_questions")


class PhoneLists(NamedTuple):
    """What a dict folder says about its phones, if anything, and the files that say it."""

    groups: PhoneGroups | None = None
    phones: frozenset[str] | None = None
    origins: tuple[Origin, ...] = ()


def is_in_dict_folder(file: Path) -> bool:
    """Whether `file` has the name of one of Kaldi's lexicons, and Kaldi's phone list beside it."""
    return file.name in LEXICONS and file.with_name("nonsilence_phones.txt").exists()


def lexicon_file(folder: Path, encoding: str | None, skip_bad_lines: bool) -> Path:
    """Return the folder's richest lexicon, as `prepare_lang.sh` would choose it."""
    if (folder / "nonterminals.txt").exists():
        raise InputError(f"{folder}: nonterminals.txt (Kaldi's grammar decoding) is not supported.")
    names = [name for name in LEXICONS if (folder / name).exists()]
    if not names:
        raise InputError(
            f"{folder}: expected a Kaldi dict folder, but it has none of {', '.join(LEXICONS)}."
        )
    contents = (_entry_set(folder / name, encoding, skip_bad_lines) for name in names)
    if len(names) > 1 and len(set(contents)) > 1:
        raise InputError(
            f"{folder}: {' and '.join(names)} do not have the same entries, so one is out of "
            "date.\nDelete that one."
        )
    return folder / names[0]


def _entry_set(path: Path, encoding: str | None, skip: bool) -> frozenset[tuple[str, ...]]:
    """Return each word with its phones, leaving out the numbers that the file's name implies."""
    width = KALDI_WIDTHS[LEXICONS[path.name]]
    with open_lexicon(path, encoding, skip) as source:
        rows = (fields(text) for _, text in source.lines())
        return frozenset((row[0], *row[1 + width :]) for row in rows)


def silprob_beside(lexicon: Path) -> Path | None:
    """Return the `silprob.txt` that belongs to a lexicon file, if it has one."""
    file = lexicon.with_name("silprob.txt")
    return file if "silprob" in lexicon.name and file.exists() else None


def with_sentence_silence(lexicon: Lexicon, path: StrPath, encoding: str | None) -> Lexicon:
    """Add the silence probabilities of a sentence's start and end, from `silprob.txt`."""
    if lexicon.silence is None:
        raise InputError(f"{path} is of no use: the lexicon has no silence probabilities.")
    remedy = 'Its lines are "<s> P", "</s>_s FACTOR", "</s>_n FACTOR" and "overall P".'
    values = {}
    with Source(path, encoding) as source:
        source.expect("Kaldi's silprob.txt", Kind.TEXT)
        for number, text in source.lines():
            key, *rest = fields(text)
            value = float(rest[0]) if len(rest) == 1 and NUMBER.fullmatch(rest[0]) else math.nan
            limit = 1 if key == "<s>" else math.inf
            if key != "overall" and (key not in _SILPROB_KEYS or not 0 < value < limit):
                raise bad_line(source.name, number, text, "the key or its value is wrong", remedy)
            values[key] = value
    if missing := [key for key in _SILPROB_KEYS if key not in values]:
        raise InputError(f"{path}: there is no line for {examples(missing)}.\n{remedy}")
    at_start, after_silence, after_speech = (values[key] for key in _SILPROB_KEYS)
    silence = replace(lexicon.silence, at_start=at_start, end_factors=(after_silence, after_speech))
    return replace(lexicon, silence=silence, origins=(*lexicon.origins, source.origin))


def read_phone_lists(folder: Path, encoding: str | None) -> PhoneLists:
    """Read a dict folder's phone lists, and check them against each other."""
    files = [folder / f"{name}.txt" for name in _PHONE_LISTS]
    if not any(file.exists() for file in files):
        return PhoneLists()
    origins: list[Origin] = []
    silence, speech = (_read_groups(file, encoding, origins) for file in files[:2])
    optional, questions = (
        _read_groups(file, encoding, origins) if file.exists() else () for file in files[2:]
    )
    listed = Counter(phone for group in silence + speech for phone in group)
    if twice := [phone for phone, count in listed.items() if count > 1]:
        raise InputError(f"{folder}: the phone lists name these more than once: {examples(twice)}")
    used = {phone for group in questions for phone in group}
    if unlisted := sorted(used.difference(listed)):
        raise InputError(
            f"{files[3]}: these phones are not listed: {examples(unlisted, most=20)}\n"
            f"Add them to {files[0].name} or {files[1].name}."
        )
    choices = [phone for group in optional for phone in group]
    if len(choices) > 1 or not set(choices) <= {phone for group in silence for phone in group}:
        raise InputError(f"{files[2]}: expected one of the phones in {files[0].name}.")
    groups = PhoneGroups(silence, speech, choices[0] if choices else None, questions)
    return PhoneLists(groups, frozenset(listed), tuple(origins))


def needs_folder(lexicon: Lexicon) -> bool:
    """Whether `lexicon` has phone lists or a `silprob.txt`, which one file cannot hold."""
    return bool(lexicon.groups or (lexicon.silence and not math.isnan(lexicon.silence.at_start)))


def folder_files(lexicon: Lexicon, sil_prob: float) -> dict[str, bytes]:
    """Return the files of its dict folder. Words with no estimate of silence get `sil_prob`."""
    files = {}
    if silence := lexicon.silence:
        after = np.where(np.isnan(silence.after), sil_prob, silence.after)
        lexicon = replace(lexicon, silence=replace(silence, after=after))
        files["lexiconp_silprob.txt"] = list(lexicon_lines(lexicon, "silprob"))
        if not math.isnan(silence.at_start):
            values = zip(_SILPROB_KEYS, (silence.at_start, *silence.end_factors), strict=True)
            files["silprob.txt"] = [*(f"{k} {v}" for k, v in values), f"overall {sil_prob}"]
    else:
        files["lexiconp.txt"] = list(lexicon_lines(lexicon, "lexiconp"))
    if groups := lexicon.groups:
        optional = [[groups.optional_silence]] if groups.optional_silence else []
        lists = (groups.silence, groups.speech, optional, groups.questions)
        for name, rows in zip(_PHONE_LISTS, lists, strict=True):
            files[f"{name}.txt"] = [" ".join(row) for row in rows]
    return {name: join_lines(lines) for name, lines in files.items()}


def _read_groups(
    path: Path, encoding: str | None, origins: list[Origin]
) -> tuple[tuple[str, ...], ...]:
    with Source(path, encoding) as source:
        source.expect("a list of phones", Kind.TEXT, Kind.FST_TEXT, Kind.EMPTY)
        groups = tuple(tuple(fields(text)) for _, text in source.lines())
    origins.append(source.origin)
    return groups

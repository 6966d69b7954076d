"""Read and check a lexicon file in any of its formats."""

from dataclasses import replace
from pathlib import Path
from typing import get_args

from wfst.errors import InputError
from wfst.files import StrPath
from wfst.files.inputs import note_parts
from wfst.files.kinds import Kind, mostly_fst_lines
from wfst.files.reading import Source
from wfst.lexicon.formats import faults, kaldi_dict, slashes
from wfst.lexicon.formats.layouts import KALDI_WIDTHS, LexiconFormat, split_entries
from wfst.lexicon.formats.rows import open_lexicon, read_lines
from wfst.lexicon.model import Lexicon, lexicon_of_rows, symbols_to_inspect, warn_of_rare_phones
from wfst.lexicon.phone_warnings import warn_of_equivalent_phones
from wfst.progress import stage
from wfst.public import public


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
    r"""Read a lexicon file, or a Kaldi `dict` folder, which is taken as Kaldi takes it.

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

    Example:
        >>> from pathlib import Path
        >>> _ = Path("cmudict.txt").write_text("read R IY D\nread(2) R EH D # past tense\n")
        >>> [(entry.word, entry.phones) for entry in wfst.read_lexicon("cmudict.txt")]
        [('read', ('R', 'IY', 'D')), ('read', ('R', 'EH', 'D'))]
    """
    lexicon = read_unchecked_lexicon(path, format, encoding, silprob, skip_bad_lines, split_ipa)
    if split_ipa:
        warn_of_rare_phones(str(path), lexicon)
    return lexicon


def read_unchecked_lexicon(
    path: StrPath,
    format: LexiconFormat,
    encoding: str | None,
    silprob: StrPath | None = None,
    skip_bad_lines: bool = False,
    split_ipa: bool = False,
) -> Lexicon:
    """Like `read_lexicon`, with no warning of rare phones: a phone set is to check them."""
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
    lexicon = lexicon_of_rows(
        source.name, entries, width, unify=not (in_dict or text.whole.isascii())
    )
    source.warn_of_invisibles(symbols_to_inspect(lexicon))
    if not in_dict:
        warn_of_equivalent_phones(source.name, lexicon.phones)
    return replace(lexicon, origins=(source.origin,))

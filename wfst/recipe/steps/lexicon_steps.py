"""The stages that make and describe lexicons. Each fills `folder`, and returns its figures."""

from dataclasses import replace
from pathlib import Path
from typing import Any

from wfst.adapt.new_words import with_further_entries
from wfst.errors import InputError
from wfst.files import StrPath
from wfst.files.writing import join_lines
from wfst.g2p.guessed_lexicon import best_guesses
from wfst.g2p.storage import read_g2p, write_g2p
from wfst.g2p.training import train_g2p
from wfst.graph.acoustic.ctc.token_lexicon import token_lexicon
from wfst.graph.lang.grammars import read_grammar
from wfst.graph.lang.lang import GUESSED_WORDS_FILE
from wfst.languages import available
from wfst.lexicon.formats import kaldi_dict
from wfst.lexicon.formats.layouts import LexiconFormat
from wfst.lexicon.formats.reading import load_lexicon, read_lexicon, read_unchecked_lexicon
from wfst.lexicon.formats.rows import open_lexicon
from wfst.lexicon.graphemic import graphemic_lexicon
from wfst.lexicon.model import Lexicon, with_entries
from wfst.lexicon.phonetics.transcribing import transcribe as transcribed
from wfst.progress import logger
from wfst.recipe.stages import Facts
from wfst.report.lexicon_stats import lexicon_stats, look_alikes
from wfst.text.words import is_slot_word

G2P_FILE = "g2p.npz"


def source_lexicon(
    path: Path,
    encoding: str | None,
    transcribe: StrPath | None,
    format: LexiconFormat = "auto",
    skip_unknown: bool = False,
    skip_bad_lines: bool = False,
    phone_lists: Path | None = None,
) -> Lexicon:
    """Read the user's lexicon, and convert it to the phones of the language `transcribe`."""
    if phone_lists:
        lists = kaldi_dict.read_phone_lists(phone_lists, encoding)
        if not lists.groups:
            raise InputError(f"{phone_lists}: expected a folder with nonsilence_phones.txt.")
        layout = kaldi_dict.LEXICONS.get(path.name, "kaldi") if format == "auto" else format
        with open_lexicon(path, encoding, skip_bad_lines) as source:
            lexicon = load_lexicon(source, layout, skip_bad_lines, lists=lists)
        return replace(lexicon, groups=lists.groups)
    if transcribe is None:
        return read_lexicon(path, format=format, encoding=encoding, skip_bad_lines=skip_bad_lines)
    lexicon = read_unchecked_lexicon(path, format, encoding, skip_bad_lines=skip_bad_lines)
    return transcribed(lexicon, transcribe, "phones", skip_unknown=skip_unknown)


def make_g2p(folder: Path, source: dict[str, Any], language: str | None) -> Facts:
    """Train a G2P model. It reads numbers too, if the language has normalisation rules."""
    code = (language or "")[:2].lower()
    model = train_g2p(
        source_lexicon(**source), language=code if code in available("text") else None
    )
    write_g2p(model, folder / G2P_FILE)
    return {}


def make_lexicon(
    folder: Path,
    source: dict[str, Any] | None,
    g2p: Path | None,
    grammars: list[Path],
    sil_prob: float,
    encoding: str | None,
    extra: Path | None = None,
    tokens: dict[str, Any] | None = None,
) -> Facts:
    """Write the dict folder: `source`, `extra` and G2P's guesses, or else the words spelled out."""
    words = {w for path in grammars for w in read_grammar(path, encoding=encoding).vocabulary}
    words = {word for word in words if not is_slot_word(word)}
    if tokens:
        lexicon = token_lexicon(words, **tokens, encoding=encoding)
    else:
        lexicon = source_lexicon(**source) if source else graphemic_lexicon(words)
    if extra and extra.exists():
        lexicon = with_further_entries(lexicon, read_unchecked_lexicon(extra, "kaldi", None))
    guesses = best_guesses(read_g2p(g2p), words, lexicon) if g2p else []
    _write_dict(with_entries(lexicon, guesses), folder, sil_prob)
    if guesses:
        lines = (" ".join([guess.word, *guess.phones]) for guess in guesses)
        (folder / GUESSED_WORDS_FILE).write_bytes(join_lines(lines))
    return {"guessed": len(guesses)}


def make_visyllables(folder: Path, lexicon: Path, language: StrPath) -> Facts:
    """Write the dict folder of the lexicon in visyllables."""
    _write_dict(transcribed(read_without_phone_warnings(lexicon), language, "visyllables"), folder)
    return {}


def _write_dict(lexicon: Lexicon, folder: Path, sil_prob: float = 0.5) -> None:
    for name, text in kaldi_dict.folder_files(lexicon, sil_prob).items():
        (folder / name).write_bytes(text)


def read_without_phone_warnings(path: Path, encoding: str | None = None) -> Lexicon:
    """Read a stage's lexicon, with no warning of rare phones.

    The user's file has had that warning already, and rare units are usual among visyllables.
    """
    return read_unchecked_lexicon(path, "auto", encoding)


def describe_lexicon(
    folder: Path,
    lexicon: Path,
    language: StrPath | None,
    visyllables: Path | None,
    encoding: str | None,
) -> Facts:
    """Return the lexicon's statistics, with look-alike words by `visyllables` or `language`."""
    entries = read_without_phone_warnings(lexicon)
    if visyllables:
        return lexicon_stats(entries) | look_alikes(
            read_without_phone_warnings(visyllables, encoding)
        )
    try:
        return lexicon_stats(entries, language)
    except InputError:
        logger.info("The lexicon is not in %s's phones, so it has no visual figures.", language)
        return lexicon_stats(entries)

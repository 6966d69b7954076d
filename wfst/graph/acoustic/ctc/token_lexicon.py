"""Lexicons that spell words in a CTC model's own letters or word pieces."""

import re
import unicodedata
from collections.abc import Collection, Iterable

import numpy as np

from wfst.errors import InputError, counted, examples
from wfst.files import StrPath
from wfst.graph.acoustic.ctc.segmentation import (
    greedy_segmenter,
    scored_segmenter,
    sentencepiece_segmenter,
)
from wfst.graph.acoustic.ctc.tokens import BlankPlace, Tokens, TokenTable, read_tokens
from wfst.graph.acoustic.ctc.word_marks import EDGE, SPECIAL, Units, separator_of, units_of
from wfst.lexicon.model import Lexicon, build_lexicon
from wfst.lexicon.symbols import MAX_PHONES
from wfst.progress import logger
from wfst.public import public
from wfst.spellings import canonical
from wfst.text.words import checked_words, is_slot_word

_APOSTROPHES = "'\u2019\u02bc"
#: What a word may lose if the model has no token for it. `&` or a digit would have been said.
_UNSPOKEN = _APOSTROPHES + '-\u2010\u2011_.,:;!?"'
_BYTE = re.compile("<0x[0-9A-F]{2}>")
_IPA = frozenset("əɪʊʃʒɹʌɑɐɾʁː")
#: So many words with no small letter show the list's habit, and not acronyms.
_MANY_WORDS = 20


@public
def token_lexicon(
    words: Iterable[str],
    tokens: TokenTable,
    *,
    pieces: StrPath | None = None,
    blank: str | None = None,
    add_blank: BlankPlace | None = None,
    target_lang: str | None = None,
    encoding: str | None = None,
) -> Lexicon:
    """Spell words in a CTC model's letters or word pieces.

    The units are in the model's letter case, and each entry ends in its word separator, if it has
    one. Word pieces are told by `▁`, `##`, `@@` or `</w>`. Hyphens, apostrophes and stops that the
    model lacks get no unit.

    Args:
        words: The words, such as a grammar's `vocabulary`. Those that cannot be spelled are left
            out, with one warning. Slots, such as `$contact`, are passed over.
        tokens: The model's tokens, in any form that `ctc_graph` takes.
        pieces: A SentencePiece `.model`, which then cuts the words. Without it they are cut by the
            scores of a `.vocab`, or else by taking the longest piece first, with a warning.
        blank: The blank's name, if it is not `<blk>`, `<pad>` or the like.
        add_blank: Where the blank's column is, `first` or `last`, if `tokens` leaves it out.
        target_lang: Which table to take from a `vocab.json` that has one for each language.
        encoding: The code page of a table that is not UTF-8.

    Returns:
        One entry for each word. The words keep their own letter case.

    Raises:
        InputError: No word can be spelled, or `pieces` is not the tokens' model.
        DependencyError: `pieces` is given, and sentencepiece is not installed.

    Example:
        >>> [entry] = wfst.token_lexicon(["go"], ["<pad>", "|", "G", "O"])
        >>> entry.word, entry.phones
        ('go', ('G', 'O', '|'))
    """
    table = read_tokens(
        tokens, blank=blank, add_blank=add_blank, target_lang=target_lang, encoding=encoding
    )
    return lexicon_in_tokens(words, table, pieces)


def lexicon_in_tokens(
    words: Iterable[str], tokens: Tokens, pieces: StrPath | None = None
) -> Lexicon:
    """`token_lexicon`, for a table that is already read."""
    wanted = sorted(
        word for word in checked_words(words, "the word list") if not is_slot_word(word)
    )
    entries = spell_in_tokens(wanted, tokens, pieces)
    lacking = [word for word in wanted if word not in entries]
    if not entries:
        raise InputError(
            f"no word can be spelled in {tokens.name}, whose tokens are "
            f"{examples(list(tokens.columns), most=10)}.\n"
            "If they are phones, the model needs a pronunciation lexicon."
        )
    if lacking:
        logger.warning(
            "left out %s that %s cannot spell: %s",
            *(counted(len(lacking), "word"), tokens.name, examples(lacking)),
        )
    return build_lexicon(list(entries), list(entries.values()), np.ones(len(entries)))


def spell_in_tokens(
    words: list[str], tokens: Tokens, pieces: StrPath | None = None
) -> dict[str, list[str]]:
    """Return the tokens of each word that can be spelled. Nothing is said of the others."""
    if not words:
        return {}
    units, separator = units_of(tokens), separator_of(tokens)
    texts = _in_alphabet(words, set("".join(units.tokens)))
    _warn_of_phones(tokens, units, texts)
    cuts = _cut(texts, tokens, units) if pieces is None else _cut_by(pieces, texts, tokens, units)
    known = units.tokens | {token: token for token in tokens.columns if _BYTE.fullmatch(token)}
    if any(text != token for text, token in known.items()):
        cuts = [[known.get(piece, "") for piece in cut] for cut in cuts]
    usable, end = set(known.values()), [separator] if separator else []
    entries = {
        word: cut + end
        for word, text, cut in zip(words, texts, cuts, strict=True)
        if text and 0 < len(cut) < MAX_PHONES and usable.issuperset(cut)
    }
    for word in filter(
        SPECIAL.fullmatch, words
    ):  # A noise, such as [laughter], is not its letters.
        entries.pop(word, None)
        if token := next((t for t in tokens.columns if t.lower() == word.lower()), None):
            entries[word] = [token, *end]
    return entries


def _in_alphabet(words: list[str], alphabet: set[str]) -> list[str]:
    """Return the words in the model's letter case and Unicode form, without what is not said."""
    text = canonical("\n".join(words))
    small, capital = sum(map(str.islower, alphabet)), sum(map(str.isupper, alphabet))
    is_upper = capital > 2 * small
    if small > 2 * capital or (not is_upper and len(words) >= _MANY_WORDS and text.isupper()):
        text = text.replace("İ", "i").lower()
    changes = {
        ord(letter): spelling
        for letter in set(text)
        if (spelling := _respelled(letter, alphabet, is_upper)) != letter
    }
    return (text.translate(changes) if changes else text).split("\n")


def _respelled(letter: str, alphabet: set[str], is_upper: bool) -> str:
    cases = [letter.upper(), letter] if is_upper else [letter, letter.lower(), letter.upper()]
    if letter == "ß" and letter in alphabet:
        return letter
    forms = [form for case in cases for form in (case, unicodedata.normalize("NFD", case))]
    forms += _APOSTROPHES if letter in _APOSTROPHES else ""
    return next(filter(alphabet.issuperset, forms), "" if letter in _UNSPOKEN else letter)


def _warn_of_phones(tokens: Tokens, units: Units, texts: list[str]) -> None:
    """Most letters are IPA symbols too, so a model of phones would spell most words, wrongly."""
    symbols = _IPA.intersection(units.tokens)
    is_multilingual = len(units.tokens) > 500
    if len(symbols) > 3 and not is_multilingual and symbols.isdisjoint("".join(texts)):
        logger.warning(
            "%s seems to have phones and not letters: %s. Such a model needs a pronunciation "
            "lexicon.",
            *(tokens.name, examples(sorted(symbols))),
        )


def _cut(texts: list[str], tokens: Tokens, units: Units) -> list[list[str]]:
    """Cut the texts with no tokeniser at hand."""
    if not (units.before or units.after):
        return greedy_segmenter(units.tokens)(texts)
    # Models of Chinese and English mark only the English words.
    marks_han = any(EDGE in piece and _is_han(piece.strip(EDGE)) for piece in units.tokens)
    texts = [t if _is_han(t) and not marks_han else units.before + t + units.after for t in texts]
    if tokens.scores:
        scores = tokens.scores
        return scored_segmenter({p: scores[t] for p, t in units.tokens.items() if t in scores})(
            texts
        )
    if not units.is_wordpiece and _has_choices(units.tokens):
        logger.warning(
            "%s does not say how words are cut into its pieces, so the longest was taken first. "
            "Where the model cuts a word otherwise, it will be misrecognised. Give a SentencePiece "
            "model as `pieces`.",
            tokens.name,
        )
    return greedy_segmenter(units.tokens)(texts)


def _is_han(text: str) -> bool:
    return "\u3400" <= text[:1] <= "\u9fff"


def _has_choices(pieces: Collection[str]) -> bool:
    """Whether some text can be cut in two ways."""
    return any(len(p.strip(EDGE)) > 1 or (len(p) > 1 and EDGE in pieces) for p in pieces)


def _cut_by(path: StrPath, texts: list[str], tokens: Tokens, units: Units) -> list[list[str]]:
    segment, pieces = sentencepiece_segmenter(path)
    absent = [p for p in pieces if p not in units.tokens and not SPECIAL.fullmatch(p)]
    if 10 * len(absent) > len(pieces):  # fairseq's dictionaries lack the few that never occurred.
        raise InputError(
            f"{tokens.name} lacks {len(absent):,} of the {len(pieces):,} pieces of {path}: "
            f"{examples(absent)}\nGive the tokeniser that the model was trained with as `pieces`."
        )
    return segment(texts)

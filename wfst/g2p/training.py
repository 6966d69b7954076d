"""Train a grapheme-to-phoneme model from a lexicon."""

import math
from concurrent.futures import ThreadPoolExecutor

import numpy as np

from wfst import languages, memory
from wfst.arrays import offsets_of, select_rows
from wfst.errors import InputError, counted, examples
from wfst.fst.symbols import SENTENCE_END, SENTENCE_START
from wfst.g2p.alignment import Pairs, align, number_chunks
from wfst.g2p.letter_model import LetterModel, train_letter_model
from wfst.g2p.model import G2P, graphone_name, letter_ranges
from wfst.lexicon.model import Lexicon
from wfst.lexicon.symbols import is_silence
from wfst.lm.ngram.training.in_memory import train_part
from wfst.lm.ngram.training.settings import check_options
from wfst.progress import logger, stage
from wfst.public import public
from wfst.spellings import canonical
from wfst.text.corpus import END, Corpus
from wfst.text.normalization.rules import read_rules

_MOST_PHONES_PER_LETTER = 8
_FEWER_UNITS = "Train on phones, not syllables, and leave out words in other scripts."


@public
def train_g2p(
    lexicon: Lexicon, *, order: int = 7, keep_case: bool = False, language: str | None = None
) -> G2P:
    """Train a joint-sequence grapheme-to-phoneme model on a lexicon.

    Args:
        lexicon: The pronunciations to learn from.
        order: The order of the n-grams of graphones. A graphone is a letter with its phones.
        keep_case: Whether to tell capitals from small letters.
        language: A language of `normalize_text`, in which the model will write out digits and
            symbols before it guesses.

    Returns:
        The model.

    Raises:
        InputError: An option cannot be used, or no entry can be aligned with its spelling.
        LimitError: There are too many letters and phones to align in memory.

    Example:
        >>> entries = [("bat", "b ae t"), ("tab", "t ae b"), ("tan", "t ae n"), ("nab", "n ae b")]
        >>> model = wfst.train_g2p(wfst.Lexicon.from_entries(entries))
        >>> [phones for phones, probability in model.pronounce("ban")]
        [('b', 'ae', 'n')]
    """
    check_options(order, "kneser-ney", None, ())
    if language is not None:
        read_rules(language)
        language = languages.built_in(language, "text")
    with stage("Aligning letters with phones") as progress:
        rows, spellings = _usable_entries(lexicon, keep_case)
        graphones = _aligned(lexicon, rows, spellings)
        progress.result = f"{len(graphones):,} entries, {len(graphones.vocabulary):,} graphones"
    reversed_tokens = np.append(graphones.tokens[-2::-1], np.int32(END))
    corpora = (graphones, Corpus(graphones.vocabulary, reversed_tokens))
    with stage("Training the n-grams"), ThreadPoolExecutor(2) as pool:
        forward, backward = pool.map(train_part, corpora, (order, order))
    with stage("Fitting the letter model"):
        letter_model = _letter_model(graphones, forward.vocabulary)
    return G2P(forward, backward, letter_model, keep_case, language)


def _letter_model(entries: Corpus, vocabulary: tuple[str, ...]) -> LetterModel:
    ranges = letter_ranges(vocabulary)
    bounds = np.array(list(ranges.values()), np.int32)
    numbers = np.flatnonzero([name not in (SENTENCE_START, SENTENCE_END) for name in vocabulary])
    graphones = numbers[entries.tokens[entries.tokens != END]].astype(np.int32)
    letters = bounds[:, 1].searchsorted(graphones, "right").astype(np.int32)
    ends = np.flatnonzero(entries.tokens == END)
    offsets = np.append(0, ends - np.arange(len(ends)))
    return train_letter_model(list(ranges), bounds, offsets, letters, graphones)


def _usable_entries(lexicon: Lexicon, keep_case: bool) -> tuple[list[int], list[str]]:
    """Leave out noises and, among words in lower case, acronyms: they are spelled aloud."""
    is_cased = 2 * sum(word.isupper() for word in lexicon.words) < len(lexicon.words)
    rows, spellings = [], []
    for row, (word, phones, _) in enumerate(lexicon):
        is_acronym = is_cased and not keep_case and len(word) > 1 and word.isupper()
        if not is_acronym and not all(map(is_silence, phones)):
            rows.append(row)
            spellings.append(canonical(word if keep_case else word.lower()))
    if not rows:
        raise InputError("the lexicon has no spoken words to learn from.")
    return rows, spellings


def _aligned(lexicon: Lexicon, rows: list[int], spellings: list[str]) -> Corpus:
    """Return the entries as sentences of graphones."""
    alphabet, letters = np.unique(
        np.frombuffer("".join(spellings).encode("utf-32-le"), "<u4"), return_inverse=True
    )
    letter_offsets = offsets_of(np.array([len(spelling) for spelling in spellings]))
    phone_offsets, places = select_rows(lexicon.offsets, np.array(rows))
    # Two phones to a letter suit an alphabet. A script of syllables needs more.
    ratio = np.quantile(np.diff(phone_offsets) / np.diff(letter_offsets), 0.95)
    longest = min(max(2, math.ceil(ratio)), _MOST_PHONES_PER_LETTER)
    chunks, contents = number_chunks(lexicon.entry_phones[places], longest)
    memory.require(
        24 * len(alphabet) * len(contents), "aligning this many letters and phones", _FEWER_UNITS
    )
    best = align(Pairs(letter_offsets, letters.astype(np.int32), phone_offsets, chunks), contents)

    is_aligned = best[letter_offsets[:-1]] >= 0
    if not is_aligned.any():
        raise InputError(
            "no entry could be aligned: they all have too many phones for their letters."
        )
    if failed := [spellings[row] for row in np.flatnonzero(~is_aligned)]:
        logger.warning(
            "left out %s with over %d phones to a letter, or too long to align: %s",
            counted(len(failed), "entry", "entries"),
            longest,
            examples(failed),
        )
    kept = best >= 0
    keys, tokens = np.unique(letters[kept].astype(np.int64) << 32 | best[kept], return_inverse=True)
    names = [
        graphone_name(
            chr(alphabet[key >> 32]), tuple(lexicon.phones[p] for p in contents[key & 0xFFFFFFFF])
        )
        for key in keys.tolist()
    ]
    ranks = np.argsort(sorted(range(len(names)), key=names.__getitem__)).astype(np.int32)
    ends = np.cumsum(np.diff(letter_offsets)[is_aligned])
    return Corpus(tuple(sorted(names)), np.insert(ranks[tokens], ends, END))

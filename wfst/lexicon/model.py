"""The `Lexicon` value."""

import itertools
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from wfst.arrays import Doubles, Ints, Longs, freeze_fields, offsets_of
from wfst.files.reading import Origin


class Entry(NamedTuple):
    """One pronunciation of a word."""

    word: str
    phones: tuple[str, ...]
    probability: float


@dataclass(frozen=True, eq=False)
class WordSilence:
    """How likely silence is around each pronunciation (Chen et al., Interspeech 2015).

    A probability of NaN has no estimate, and takes the lexicon-wide `sil_prob`.
    """

    after: Doubles  #: Per entry: the probability that silence follows it.
    factors: Doubles  #: Per entry: its weight's factor after silence, and after no silence.
    at_start: float = np.nan  #: The probability that a sentence opens with silence.
    end_factors: tuple[float, float] = (1.0, 1.0)  #: `factors` for the sentence's end.

    def __post_init__(self) -> None:
        freeze_fields(self)


@dataclass(frozen=True)
class PhoneGroups:
    """What a Kaldi `dict` folder says about phones. A group is the variants of one phone."""

    silence: tuple[tuple[str, ...], ...]
    speech: tuple[tuple[str, ...], ...]
    optional_silence: str | None
    questions: tuple[tuple[str, ...], ...]


@dataclass(frozen=True, eq=False, repr=False)
class Lexicon:
    """Immutable pronunciations, in the order of their file. `words` and `phones` are sorted."""

    words: tuple[str, ...]
    phones: tuple[str, ...]
    entry_words: Ints
    offsets: Longs  #: Entry `i` is pronounced `entry_phones[offsets[i]:offsets[i + 1]]`.
    entry_phones: Ints
    probabilities: Doubles
    silence: WordSilence | None = None
    groups: PhoneGroups | None = None
    origins: tuple[Origin, ...] = ()

    def __post_init__(self) -> None:
        freeze_fields(self)

    def __len__(self) -> int:
        return len(self.entry_words)

    def __iter__(self) -> Iterator[Entry]:
        phones = [self.phones[phone] for phone in self.entry_phones.tolist()]
        spans = itertools.pairwise(self.offsets.tolist())
        rows = zip(self.entry_words.tolist(), spans, self.probabilities.tolist(), strict=True)
        for word, (start, end), probability in rows:
            yield Entry(self.words[word], tuple(phones[start:end]), probability)

    def __repr__(self) -> str:
        return f"<Lexicon of {len(self.words):,} words and {len(self):,} pronunciations>"


def build_lexicon(
    words: Sequence[str], pronunciations: Sequence[Sequence[str]], probabilities: Doubles
) -> Lexicon:
    """Pack entries that are known to be valid and distinct."""
    vocabulary, entry_words = _number(words)
    phones, entry_phones = _number(list(itertools.chain.from_iterable(pronunciations)))
    offsets = offsets_of(np.fromiter(map(len, pronunciations), np.int64, len(pronunciations)))
    return Lexicon(vocabulary, phones, entry_words, offsets, entry_phones, probabilities)


def with_word(lexicon: Lexicon, word: str, phone: str) -> Lexicon:
    """Return `lexicon` with one more entry, at its end, for a word said as one phone."""
    words, entry_words = _append(lexicon.words, lexicon.entry_words, word)
    phones, entry_phones = _append(lexicon.phones, lexicon.entry_phones, phone)
    silence = lexicon.silence and replace(
        lexicon.silence,
        after=np.append(lexicon.silence.after, np.nan),
        factors=np.vstack([lexicon.silence.factors, [1.0, 1.0]]),
    )
    return replace(
        lexicon,
        words=words,
        phones=phones,
        entry_words=entry_words,
        offsets=np.append(lexicon.offsets, len(entry_phones)),
        entry_phones=entry_phones,
        probabilities=np.append(lexicon.probabilities, 1.0),
        silence=silence,
    )


def _number(symbols: Sequence[str]) -> tuple[tuple[str, ...], Ints]:
    names = tuple(sorted(dict.fromkeys(symbols)))
    numbers = dict(zip(names, itertools.count()))
    return names, np.fromiter(map(numbers.__getitem__, symbols), np.int32, len(symbols))


def _append(names: tuple[str, ...], numbers: Ints, name: str) -> tuple[tuple[str, ...], Ints]:
    if name not in names:
        names = tuple(sorted((*names, name)))
        numbers = numbers + (numbers >= names.index(name))
    return names, np.append(numbers, np.int32(names.index(name)))

"""The `Lexicon` value."""

import itertools
from collections.abc import Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from wfst.arrays import Doubles, Ints, Longs, freeze_fields, offsets_of
from wfst.files.reading import Origin
from wfst.spellings import all_canonical, canonical, spelled_like


class Entry(NamedTuple):
    """One pronunciation of a word."""

    word: str
    phones: tuple[str, ...]
    probability: float


EntryLike = tuple[str, str | Sequence[str]] | tuple[str, str | Sequence[str], float]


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
    _variants: frozenset[str] = frozenset()  #: Other spellings that its file had for some words.

    def __post_init__(self) -> None:
        freeze_fields(self)

    @classmethod
    def from_entries(cls, entries: Iterable[EntryLike]) -> "Lexicon":
        """Make a lexicon of entries in memory."""
        rows = [(w, p.split() if isinstance(p, str) else p, *rest) for w, p, *rest in entries]
        return with_entries(None, [Entry(w, tuple(p), *rest or [1.0]) for w, p, *rest in rows])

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


def with_entries(lexicon: Lexicon | None, entries: Sequence[Entry]) -> Lexicon:
    """Return `lexicon`, if there is one, followed by entries for new words."""
    if lexicon and not entries:
        return lexicon
    words, pronunciations, probabilities = zip(*entries, strict=True)
    added = build_lexicon(words, pronunciations, np.array(probabilities))
    if lexicon is None:
        return added
    vocabulary, entry_words = _merge(
        lexicon.words, lexicon.entry_words, added.words, added.entry_words
    )
    phones, entry_phones = _merge(
        lexicon.phones, lexicon.entry_phones, added.phones, added.entry_phones
    )
    silence = lexicon.silence and replace(
        lexicon.silence,
        after=np.append(lexicon.silence.after, np.full(len(added), np.nan)),
        factors=np.vstack([lexicon.silence.factors, np.ones((len(added), 2))]),
    )
    return replace(
        lexicon,
        words=vocabulary,
        phones=phones,
        entry_words=entry_words,
        offsets=np.append(lexicon.offsets, added.offsets[1:] + lexicon.offsets[-1]),
        entry_phones=entry_phones,
        probabilities=np.append(lexicon.probabilities, added.probabilities),
        silence=silence,
    )


def with_pronunciations(
    lexicon: Lexicon, pronunciations: Sequence[Sequence[str] | None]
) -> Lexicon:
    """Give each entry new phones, or drop it for None. Entries that become equal are merged.

    Their probabilities add, up to 1, and the first one's silence figures are kept.
    """
    rows: dict[tuple[str, ...], list[int]] = {}
    for row, (word, phones) in enumerate(
        zip(lexicon.entry_words.tolist(), pronunciations, strict=True)
    ):
        if phones:
            rows.setdefault((lexicon.words[word], *phones), []).append(row)
    weights, firsts = lexicon.probabilities.tolist(), [own[0] for own in rows.values()]
    probabilities = np.minimum([sum(map(weights.__getitem__, own)) for own in rows.values()], 1.0)
    result = build_lexicon([key[0] for key in rows], [key[1:] for key in rows], probabilities)
    silence = lexicon.silence and replace(
        lexicon.silence,
        after=lexicon.silence.after[firsts],
        factors=lexicon.silence.factors[firsts],
    )
    return replace(result, silence=silence, origins=lexicon.origins)


def renamed(lexicon: Lexicon, words: Collection[str], phones: Collection[str]) -> Lexicon:
    """Return `lexicon` with its accents composed or decomposed as in these `words` and `phones`."""
    if words and (names := spelled_like(lexicon.words, words)) is not lexicon.words:
        vocabulary, numbers = _number(names)
        lexicon = replace(lexicon, words=vocabulary, entry_words=numbers[lexicon.entry_words])
    if (names := spelled_like(lexicon.phones, phones)) is not lexicon.phones:
        inventory, numbers = _number(names)
        lexicon = replace(lexicon, phones=inventory, entry_phones=numbers[lexicon.entry_phones])
    if groups := lexicon.groups:
        listed = [phone for group in groups.silence + groups.speech for phone in group]
        spelled = dict(zip(listed, spelled_like(listed, phones), strict=True))
        silence, speech, questions = (
            tuple(tuple(map(spelled.__getitem__, group)) for group in own)
            for own in (groups.silence, groups.speech, groups.questions)
        )
        groups = replace(groups, silence=silence, speech=speech, questions=questions)
    return replace(lexicon, groups=groups)


def has_open_spellings(lexicon: Lexicon) -> bool:
    """Whether `spelled_for_grammar` could change anything. A dict folder's words never change."""
    return not lexicon.groups and (bool(lexicon._variants) or not all_canonical(lexicon.words))


def spelled_for_grammar(lexicon: Lexicon, words: Iterable[str]) -> Lexicon:
    """Take the grammar's spelling of a word, if the lexicon's file had it too or if it is NFC."""
    return renamed(lexicon, [w for w in words if w in lexicon._variants or w == canonical(w)], ())


def _number(symbols: Sequence[str]) -> tuple[tuple[str, ...], Ints]:
    names = tuple(sorted(dict.fromkeys(symbols)))
    numbers = dict(zip(names, itertools.count()))
    return names, np.fromiter(map(numbers.__getitem__, symbols), np.int32, len(symbols))


def _merge(
    names: tuple[str, ...], numbers: Ints, more_names: tuple[str, ...], more_numbers: Ints
) -> tuple[tuple[str, ...], Ints]:
    merged, places = _number(names + more_names)
    return merged, places[np.append(numbers, more_numbers + len(names))]

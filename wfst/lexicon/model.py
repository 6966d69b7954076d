"""The `Lexicon` value, and the functions that make one lexicon of another."""

import itertools
from collections.abc import Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from wfst.arrays import Doubles, Ints, Longs, freeze_fields
from wfst.errors import counted
from wfst.files.invisibles import warn_of_invisibles
from wfst.files.reading import Origin
from wfst.lexicon.entry_checks import ROUNDING, distinct_entries, unify_words
from wfst.lexicon.packing import PackedEntries, merge_numberings, number_symbols, pack_entries
from wfst.lexicon.phone_warnings import warn_of_equivalent_phones, warn_of_singleton_phones
from wfst.lexicon.python_entries import EntriesLike, checked_rows
from wfst.public import public
from wfst.spellings import all_canonical, canonical, spelled_like


class Entry(NamedTuple):
    """One pronunciation of a word.

    Attributes:
        word: The word.
        phones: Its phones, in order.
        probability: Of this pronunciation: above 0 and at most 1. A word's need not sum to 1.
    """

    word: str
    phones: tuple[str, ...]
    probability: float = 1.0


@dataclass(frozen=True, eq=False, repr=False)
class WordSilence:
    """Word-dependent silence probabilities (Chen et al., Interspeech 2015).

    A probability of NaN has no estimate, and takes the lexicon-wide `sil_prob`.

    Attributes:
        after: For each entry, the probability that silence follows it.
        factors: For each entry, the correction factors for silence and for no silence before it.
        at_start: The probability that a sentence opens with silence.
        end_factors: The two correction factors for the sentence's end.
    """

    after: Doubles
    factors: Doubles
    at_start: float = np.nan
    end_factors: tuple[float, float] = (1.0, 1.0)

    def __post_init__(self) -> None:
        freeze_fields(self)

    def __repr__(self) -> str:
        return f"<WordSilence of {counted(len(self.after), 'pronunciation')}>"


@dataclass(frozen=True, repr=False)
class PhoneGroups:
    """The phone lists of a Kaldi `dict` folder.

    A group is one line of a list: the variants of one phone, such as its stresses or tones.

    Attributes:
        silence: The groups of `silence_phones.txt`.
        speech: The groups of `nonsilence_phones.txt`.
        optional_silence: The phone of `optional_silence.txt`, if there is one.
        questions: The lines of `extra_questions.txt`.
    """

    silence: tuple[tuple[str, ...], ...]
    speech: tuple[tuple[str, ...], ...]
    optional_silence: str | None
    questions: tuple[tuple[str, ...], ...]

    def __repr__(self) -> str:
        return f"<PhoneGroups: {len(self.silence):,} of silence and {len(self.speech):,} of speech>"


@public
@dataclass(frozen=True, eq=False, repr=False)
class Lexicon:
    """An immutable pronunciation lexicon.

    `read_lexicon` and `Lexicon.from_entries` make one. Iterating gives each `Entry` in the order
    in which they were given, and `len` counts them.

    Attributes:
        words: The distinct words, sorted.
        phones: The distinct phones, sorted.
        entry_words: For each entry, its word's index in `words`.
        offsets: Entry `i` has the phones `entry_phones[offsets[i]:offsets[i + 1]]`.
        entry_phones: All pronunciations in a row, as indices in `phones`.
        probabilities: For each entry, its pronunciation probability.
        silence: The word-dependent silence probabilities, if it has any.
        groups: The phone lists, if it was read from a dict folder that has them.
        origins: The files that it was read from.
    """

    words: tuple[str, ...]
    phones: tuple[str, ...]
    entry_words: Ints
    offsets: Longs
    entry_phones: Ints
    probabilities: Doubles
    silence: WordSilence | None = None
    groups: PhoneGroups | None = None
    origins: tuple[Origin, ...] = ()
    _variants: frozenset[str] = frozenset()  #: Other spellings that its file had for some words.

    def __post_init__(self) -> None:
        freeze_fields(self)

    @classmethod
    def from_entries(cls, entries: EntriesLike) -> "Lexicon":
        """Make a lexicon of entries in memory, with the checks and warnings that a file gets.

        Of duplicates the first is kept. Composed and decomposed spellings of a word are one word.
        A space in a word becomes `_`, and a probability of 0 becomes 0.01, each with a warning.

        Args:
            entries: Each is `(word, phones)`, `(word, phones, probability)` or an `Entry`. The
                phones are a list, or a string with spaces between them. Or it is a mapping from
                each word to its phones, or to a list of several pronunciations.

        Returns:
            The distinct entries, in their order.

        Raises:
            InputError: There is no entry, or some cannot be used. Those are listed by index.

        Example:
            >>> lexicon = wfst.Lexicon.from_entries([("go", "g ow"), ("a", ["ey"], 0.3)])
            >>> list(lexicon)[1]
            Entry(word='a', phones=('ey',), probability=0.3)
            >>> wfst.Lexicon.from_entries({"go": "g ow", "read": ["r iy d", "r eh d"]})
            <Lexicon of 2 words and 3 pronunciations>
        """
        name = "Lexicon.from_entries"
        lexicon = lexicon_of_rows(name, checked_rows(name, entries), 1, unify=True)
        warn_of_invisibles(name, symbols_to_inspect(lexicon), ())
        warn_of_equivalent_phones(name, lexicon.phones)
        warn_of_rare_phones(name, lexicon)
        return lexicon

    def __len__(self) -> int:
        return len(self.entry_words)

    def __iter__(self) -> Iterator[Entry]:
        phones = [self.phones[phone] for phone in self.entry_phones.tolist()]
        spans = itertools.pairwise(self.offsets.tolist())
        rows = zip(self.entry_words.tolist(), spans, self.probabilities.tolist(), strict=True)
        for word, (start, end), probability in rows:
            yield Entry(self.words[word], tuple(phones[start:end]), probability)

    def __repr__(self) -> str:
        words, entries = counted(len(self.words), "word"), counted(len(self), "pronunciation")
        return f"<Lexicon of {words} and {entries}>"


def build_lexicon(
    words: Sequence[str], pronunciations: Sequence[Sequence[str]], probabilities: Doubles
) -> Lexicon:
    """Pack entries that are known to be valid and distinct."""
    return Lexicon(*pack_entries(words, pronunciations), probabilities)


def lexicon_of_rows(name: str, rows: Collection[list[str]], width: int, unify: bool) -> Lexicon:
    """Pack valid rows, without duplicates. With `unify`, Unicode-equivalent words become one."""
    variants = unify_words(name, rows) if unify else frozenset()
    words, pronunciations, numbers = distinct_entries(name, rows, width)
    lexicon = build_lexicon(words, pronunciations, numbers[:, 0].copy())
    return replace(
        lexicon, silence=_word_silence(numbers) if width == 4 else None, _variants=variants
    )


def _word_silence(numbers: Doubles) -> WordSilence:
    """Take the three silence columns. The Montreal Forced Aligner writes 0.0 for no estimate."""
    after, factors = numbers[:, 1], numbers[:, 2:]
    after = np.select([after == 0, after == 1], [np.nan, 1 - ROUNDING], after)
    return WordSilence(after, np.where(factors == 0, 1.0, factors))


def symbols_to_inspect(lexicon: Lexicon) -> list[str]:
    """Return the words and phones that are to be checked for invisible characters."""
    # In a pronunciation, some dictionaries write the zero-width joiner for IPA's tie bar.
    phones = (phone for phone in lexicon.phones if not phone.replace("\u200d", "").isprintable())
    return [*lexicon.words, *phones]


def warn_of_rare_phones(name: str, lexicon: Lexicon) -> None:
    """Warn of phones that look like typos, unless a dict folder lists them."""
    if not lexicon.groups:
        arrays = (getattr(lexicon, field) for field in PackedEntries._fields)
        warn_of_singleton_phones(name, PackedEntries(*arrays))


def with_entries(lexicon: Lexicon | None, entries: Sequence[Entry]) -> Lexicon:
    """Return `lexicon`, if there is one, followed by entries for new words."""
    if lexicon and not entries:
        return lexicon
    words, pronunciations, probabilities = zip(*entries, strict=True)
    added = build_lexicon(words, pronunciations, np.array(probabilities))
    if lexicon is None:
        return added
    vocabulary, entry_words = merge_numberings(
        lexicon.words, lexicon.entry_words, added.words, added.entry_words
    )
    phones, entry_phones = merge_numberings(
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

    Their probabilities add, up to 1, and the first one's silence probabilities are kept.
    """
    rows: dict[tuple[str, ...], list[int]] = {}
    for row, (word, phones) in enumerate(
        zip(lexicon.entry_words.tolist(), pronunciations, strict=True)
    ):
        if phones:
            rows.setdefault((lexicon.words[word], *phones), []).append(row)
    weights, firsts = lexicon.probabilities.tolist(), [group[0] for group in rows.values()]
    probabilities = np.minimum(
        [sum(map(weights.__getitem__, group)) for group in rows.values()], 1.0
    )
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
        vocabulary, numbers = number_symbols(names)
        lexicon = replace(lexicon, words=vocabulary, entry_words=numbers[lexicon.entry_words])
    if (names := spelled_like(lexicon.phones, phones)) is not lexicon.phones:
        inventory, numbers = number_symbols(names)
        lexicon = replace(lexicon, phones=inventory, entry_phones=numbers[lexicon.entry_phones])
    if groups := lexicon.groups:
        listed = [phone for group in groups.silence + groups.speech for phone in group]
        spelled = dict(zip(listed, spelled_like(listed, phones), strict=True))
        silence, speech, questions = (
            tuple(tuple(map(spelled.__getitem__, group)) for group in rows)
            for rows in (groups.silence, groups.speech, groups.questions)
        )
        groups = replace(groups, silence=silence, speech=speech, questions=questions)
    return replace(lexicon, groups=groups)


def has_unicode_variants(lexicon: Lexicon) -> bool:
    """Whether `spelled_for_grammar` could change anything. A dict folder's words never change."""
    return not lexicon.groups and (bool(lexicon._variants) or not all_canonical(lexicon.words))


def spelled_for_grammar(lexicon: Lexicon, words: Iterable[str]) -> Lexicon:
    """Take the grammar's spelling of a word, if the lexicon's file had it too or if it is NFC."""
    return renamed(lexicon, [w for w in words if w in lexicon._variants or w == canonical(w)], ())

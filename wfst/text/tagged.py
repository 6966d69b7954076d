"""Text with a value of each named factor for each word: CoNLL-U, or TreeTagger's columns."""

import functools
import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from wfst.arrays import Bools, Ints, freeze_fields
from wfst.errors import InputError, bad_line, examples, quote
from wfst.files import StrPath, path_list
from wfst.files.kinds import Kind
from wfst.files.reading import MAX_WORD_BYTES, Source, fields
from wfst.files.writing import atomic_file, join_lines
from wfst.fst.symbols import NEVER_WORDS, SENTENCE_END, SENTENCE_START
from wfst.progress import stage
from wfst.public import public
from wfst.spellings import spelled_like, unified
from wfst.text.conllu import MISC, Word, read_conllu
from wfst.text.conllu_columns import tag_columns
from wfst.text.corpus import END, Corpus, as_corpus, part_of, with_words
from wfst.text.words import can_be_word

#: The value of a factor that a word does not have.
NO_VALUE = "_"
_SENTENCE_TAGS = {"SENT", "FS", "$."}
_MARKUP = re.compile(r"<[^\t]*>")
_FACTOR = re.compile(r"[\w\[\]]+")
_UNSAFE = re.compile(r"[ \t|<>]")

#: A word as written, its line, and each of its parts' attributes by lower-case name.
_Token = tuple[str, int, list[dict[str, str]]]
#: A word, its tags, and whether it was written with a capital.
_TaggedWord = tuple[str, tuple[str, ...], bool]


class AbsentFactor(InputError):
    """No word of the text has a factor that was asked for."""


@public
@dataclass(frozen=True, eq=False, repr=False)
class TaggedCorpus:
    """Sentences whose words have tags, from `read_tagged`, `tag` or `from_sentences`.

    Iterating gives each sentence as a list of (word, tuple of tags).

    Attributes:
        corpus: The words alone.
        factors: What each tag of a tuple is, such as `pos` and `gender`.
        tag_sets: The distinct tuples of tags, sorted.
        tags: For each token of `corpus`, its index in `tag_sets`, or -1 after a sentence.
        capitalised: For each token, whether it was written with a capital.
        feature_names: How the file spelled the factors: `VerbForm`, or `MISC:Lang` in that column.
    """

    corpus: Corpus
    factors: tuple[str, ...]
    tag_sets: tuple[tuple[str, ...], ...]
    tags: Ints
    capitalised: Bools
    feature_names: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        freeze_fields(self)

    def __repr__(self) -> str:
        return f"<TaggedCorpus of {len(self.corpus):,} sentences with {', '.join(self.factors)}>"

    def __iter__(self) -> Iterator[list[tuple[str, tuple[str, ...]]]]:
        tags = iter(self.tags[self.tags != END].tolist())
        for words in self.corpus:
            yield [(word, self.tag_sets[next(tags)]) for word in words]

    @classmethod
    def from_sentences(
        cls,
        sentences: Iterable[Iterable[tuple[str, str | Sequence[str]]]],
        factors: Sequence[str] = ("pos",),
    ) -> "TaggedCorpus":
        """Make tagged text of data in memory, such as a tagger's output. Words keep their case.

        Args:
            sentences: Lists of (word, tags). The tags are one for each factor, or a lone string.
            factors: What each tag is.

        Returns:
            The text.

        Raises:
            InputError: There are no words, a word is reserved, or it has too few or too many tags.

        Example:
            >>> wfst.TaggedCorpus.from_sentences([[("dogs", "NOUN"), ("bark", "VERB")]])
            <TaggedCorpus of 1 sentences with pos>
        """
        factors = check_factors(factors)
        rows = [[_tagged_word(*pair, factors) for pair in sentence] for sentence in sentences]
        return _tagged_corpus([*filter(None, rows)], factors)

    def values(self, factors: Sequence[str]) -> Corpus:
        """Return the sentences with each word replaced by its values of `factors`, joined.

        :meta private:
        """
        columns = [self.factors.index(factor) for factor in factors]
        names = [class_name([tags[column] for column in columns]) for tags in self.tag_sets]
        vocabulary, numbers = np.unique(np.array(names, object), return_inverse=True)
        return Corpus(tuple(vocabulary), np.append(numbers, END).astype(np.int32)[self.tags])


def class_name(values: Iterable[str]) -> str:
    """Return the symbol of a class, such as `#c:NOUN|Fem|Sing`."""
    return "#c:" + "|".join(values)


@public
def read_tagged(
    paths: StrPath | Iterable[StrPath],
    factors: Sequence[str] | None = ("pos",),
    *,
    columns: Sequence[str] = ("word", "pos", "lemma"),
    lowercase: bool = True,
    punctuation: bool = False,
    encoding: str | None = None,
) -> TaggedCorpus:
    """Read tagged text: CoNLL-U, or tab-separated columns with a word to a line.

    Args:
        paths: One or more files.
        factors: The tags to keep. In CoNLL-U each is `pos`, `xpos`, `lemma`, or a key of FEATS or
            MISC, in any letter case. A contraction's value joins those of its parts: `ADP+DET`.
            None keeps all that the text has, apart from MISC.
        columns: The names of the columns of a file that is not CoNLL-U. One must be `word`.
        lowercase: Whether to lower the words.
        punctuation: Whether to keep punctuation marks as words.
        encoding: The code page of any file that is not Unicode.

    Returns:
        The sentences, with a value of each factor for each word. `_` stands for none.

    Raises:
        InputError: A line is broken, there are no words, or no word has one of the factors.
    """
    names = [] if factors is None else list(check_factors(factors))
    sentences: list[list[_TaggedWord]] = []
    found_factors, written = set[str](), dict[str, str]()
    for path in path_list(paths):
        with Source(path, encoding) as source, stage(f"Reading {source.name}"):
            for sentence in _sentences(source, columns, punctuation, written):
                words = []
                for form, line, parts in sentence:
                    if not all(map(found_factors.issuperset, parts)):
                        new = sorted(set[str]().union(*parts) - found_factors)
                        found_factors.update(new)
                        names += [f for f in new if factors is None and _is_tag(f, written)]
                    tags = tuple(_value(parts, factor) for factor in names)
                    for word in _words(source.name, line, form):
                        words.append((word.lower() if lowercase else word, tags, word[0].isupper()))
                if words:
                    sentences.append(words)
    if factors is None and not names:
        raise InputError("no word of the text has a tag. Run `wfst lm tag` first.")
    tagged = _tagged_corpus(sentences, tuple(names))
    if factors is None:
        tagged = with_factors(
            tagged, sorted(names, key=lambda f: (f != "pos", f != "xpos", f == "lemma", f))
        )
    factors = tagged.factors
    if absent := [factor for factor in factors if factor not in found_factors]:
        raise AbsentFactor(
            f"no word has the factor {examples(absent)}.\n"
            f"The text has: {examples(sorted(found_factors), most=40)}"
        )
    return replace(tagged, feature_names=tuple(written[f] for f in factors if f in written))


def _is_tag(name: str, written: dict[str, str]) -> bool:
    return bool(_FACTOR.fullmatch(name)) and not written.get(name, "").startswith(MISC)


def _tagged_word(word: str, tags: str | Sequence[str], factors: Sequence[str]) -> _TaggedWord:
    tags = (tags,) if isinstance(tags, str) else tags
    if len(tags) != len(factors):
        raise InputError(f"{quote(word)} needs one tag for each of {', '.join(factors)}.")
    if not can_be_word(word) or _is_reserved(word):
        raise InputError(f"{quote(word)} cannot be a word: it is blank, spaced or reserved.")
    return word, tuple(map(_safe, tags)), word[0].isupper()


def _tagged_corpus(sentences: list[list[_TaggedWord]], factors: tuple[str, ...]) -> TaggedCorpus:
    """A word that has too few tags was read before the others were met, and lacks them."""
    if not sentences:
        raise InputError("the tagged text has no words.")
    corpus = as_corpus([[word for word, _, _ in sentence] for sentence in sentences])
    tokens = [token for sentence in sentences for token in (*sentence, ("", (), False))]
    blank = (NO_VALUE,) * len(factors)
    rows = [tags + blank[len(tags) :] if word else () for word, tags, _ in tokens]
    places = {row: place for place, row in enumerate(dict.fromkeys(filter(None, rows)))}
    tag_sets, numbers = _distinct_tags(unified([v for row in places for v in row]), len(factors))
    tags = numbers[[places[row] if row else END for row in rows]]
    return TaggedCorpus(corpus, factors, tag_sets, tags, np.array([token[2] for token in tokens]))


def check_factors(factors: Sequence[str]) -> tuple[str, ...]:
    """Return the names in lower case, having refused a list that is empty or repeats one."""
    names = tuple(name.lower() for name in factors)
    is_valid = all(_FACTOR.fullmatch(name) for name in names)
    if isinstance(factors, str) or not names or len(set(names)) < len(names) or not is_valid:
        raise InputError("`factors` must be a list of distinct names, such as pos,gender,number.")
    return names


@public
def write_tagged(tagged: TaggedCorpus, path: StrPath) -> None:
    """Write CoNLL-U that `read_tagged` reads back. It has no dependency trees.

    `lemma`, `pos` and `xpos` have their columns. Other factors go to FEATS, in alphabetical order.
    One goes to MISC if it came from there, or if UD does not allow its value in FEATS.

    Args:
        tagged: The text, from `read_tagged` or `tag`.
        path: The file to write.

    Raises:
        OutputError: The file cannot be written.
    """
    cells = {t: tag_columns(tagged.factors, t, tagged.feature_names) for t in tagged.tag_sets}
    with atomic_file(path) as stream:
        for count, sentence in enumerate(tagged, 1):
            comments = f"# sent_id = {count}", f"# text = {' '.join(word for word, _ in sentence)}"
            rows = (f"{n}\t{word}\t{cells[tags]}" for n, (word, tags) in enumerate(sentence, 1))
            stream.write(join_lines([*comments, *rows, ""]))


def spelled_as(tagged: TaggedCorpus, like: TaggedCorpus) -> TaggedCorpus:
    """Return `tagged` with its words and values spelled as `like` spells them."""
    words = spelled_like(tagged.corpus.vocabulary, like.corpus.vocabulary)
    values, like_values = (
        [value for tags in text.tag_sets for value in tags] for text in (tagged, like)
    )
    tag_sets, numbers = _distinct_tags(spelled_like(values, like_values), len(tagged.factors))
    corpus = with_words(tagged.corpus, words)
    return replace(tagged, corpus=corpus, tag_sets=tag_sets, tags=numbers[tagged.tags])


def with_factors(tagged: TaggedCorpus, factors: Sequence[str]) -> TaggedCorpus:
    """Return `tagged` with only these of its factors."""
    columns = [tagged.factors.index(factor) for factor in factors]
    values = [tags[column] for tags in tagged.tag_sets for column in columns]
    tag_sets, numbers = _distinct_tags(values, len(columns))
    names = [name for name in tagged.feature_names if name.removeprefix(MISC).lower() in factors]
    return TaggedCorpus(
        tagged.corpus,
        tuple(factors),
        tag_sets,
        numbers[tagged.tags],
        tagged.capitalised,
        tuple(names),
    )


def tagged_part(tagged: TaggedCorpus, is_kept: Bools) -> TaggedCorpus:
    """Return the text of some tokens, which must be whole sentences."""
    tags = tagged.tags[is_kept]
    used = np.unique(tags[tags != END])
    return replace(
        tagged,
        corpus=part_of(tagged.corpus, np.flatnonzero(is_kept)),
        tag_sets=tuple(tagged.tag_sets[place] for place in used),
        tags=np.where(tags == END, END, used.searchsorted(tags)).astype(np.int32),
        capitalised=tagged.capitalised[is_kept],
    )


def _distinct_tags(values: Sequence[str], width: int) -> tuple[tuple[tuple[str, ...], ...], Ints]:
    """Return the distinct rows of `values`, sorted, and each row's place there, and then `END`."""
    rows = [tuple(values[first : first + width]) for first in range(0, len(values), width)]
    tag_sets = tuple(sorted(set(rows)))
    numbers = {tags: number for number, tags in enumerate(tag_sets)}
    return tag_sets, np.array([*map(numbers.__getitem__, rows), END], np.int32)


def _words(name: str, line: int, form: str) -> list[str]:
    words = [w for w in fields(form) if w.lower() not in (SENTENCE_START, SENTENCE_END)]
    for word in words:
        if _is_reserved(word) or len(word.encode()) > MAX_WORD_BYTES:
            raise bad_line(name, line, word, "this word is reserved or too long", "Remove it.")
    return words


def _is_reserved(word: str) -> bool:
    return word.lower() in NEVER_WORDS or word.startswith("#c:")


def _value(parts: list[dict[str, str]], factor: str) -> str:
    if len(parts) == 1:
        return _safe(parts[0].get(factor, ""))
    values = [part[factor] for part in parts if factor in part]
    return _safe("+".join(values if factor == "pos" else dict.fromkeys(values)))


@functools.lru_cache(1 << 14)
def _safe(value: str) -> str:
    return _UNSAFE.sub("_", value) or NO_VALUE


def _attributes(word: Word, written: dict[str, str]) -> dict[str, str]:
    attributes = word.attributes()
    if not attributes.keys() <= written.keys():
        names = {name.removeprefix(MISC).lower(): name for name in word.feature_names}
        written.update({key: names.get(key, key) for key in attributes.keys() - written.keys()})
    return attributes


def _sentences(
    source: Source, columns: Sequence[str], punctuation: bool, written: dict[str, str]
) -> Iterator[list[_Token]]:
    """Yield the sentences, and note in `written` how CoNLL-U first spells each attribute's name."""
    source.expect("CoNLL-U or TreeTagger columns", Kind.CONLLU, Kind.TEXT, Kind.MARKUP, Kind.EMPTY)
    if source.kind is not Kind.CONLLU:
        yield from _column_sentences(source, check_factors(columns), punctuation)
        return
    for sentence in read_conllu(source):
        kept = (token for token in sentence if punctuation or not token.is_punctuation)
        yield [(t.form, t.line, [_attributes(part, written) for part in t.parts]) for t in kept]


def _column_sentences(
    source: Source, columns: tuple[str, ...], punctuation: bool
) -> Iterator[list[_Token]]:
    """Yield the sentences. One ends at a blank line, `</s>`, a full stop or a tag for one."""
    if "word" not in columns:
        raise InputError('`columns` must include "word".')
    sentence: list[_Token] = []
    last_line = 0
    for number, text in source.lines():
        if number > last_line + 1 or text.lower() == SENTENCE_END:
            yield sentence
            sentence = []
        last_line = number
        if _MARKUP.fullmatch(text):
            continue
        cells = dict(zip(columns, (cell.strip(" ") for cell in text.split("\t")), strict=False))
        if len(cells) < 2 or not cells.get("word"):
            remedy = (
                f"Expected the tab-separated columns {', '.join(columns)}. "
                "For text without tags, run `wfst lm tag` first."
            )
            raise bad_line(source.name, number, text, "this is not a tagged word", remedy)
        word = cells.pop("word")
        if punctuation or any(map(str.isalnum, word)):
            sentence.append(
                (word, number, [{k: v for k, v in cells.items() if v not in ("", "_")}])
            )
        if word in (".", "!", "?") or (
            not word[-1].isalnum() and not _SENTENCE_TAGS.isdisjoint(cells.values())
        ):
            yield sentence
            sentence = []
    yield sentence

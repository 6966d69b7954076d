"""Text with a value of each named factor for each word: CoNLL-U, or TreeTagger's columns."""

import functools
import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from wfst.arrays import Bools, Ints, freeze_fields
from wfst.errors import InputError, bad_line, examples
from wfst.files import StrPath, path_list
from wfst.files.kinds import Kind
from wfst.files.reading import MAX_WORD_BYTES, Source, fields
from wfst.files.writing import atomic_file
from wfst.fst.symbols import NEVER_WORDS, SENTENCE_END, SENTENCE_START
from wfst.progress import stage
from wfst.text.conllu import read_conllu
from wfst.text.corpus import END, Corpus, as_corpus

#: The value of a factor that a word does not have.
NO_VALUE = "_"
_SENTENCE_TAGS = {"SENT", "FS", "$."}
_MARKUP = re.compile(r"<[^\t]*>")
_UNSAFE = re.compile(r"[ \t|<>]")

#: A word as written, its line, and each of its parts' attributes by lower-case name.
_Token = tuple[str, int, list[dict[str, str]]]


class AbsentFactor(InputError):
    """No word of the text has a factor that was asked for."""


@dataclass(frozen=True, eq=False, repr=False)
class TaggedCorpus:
    """A `corpus` whose words have tags. Iterating gives sentences of (word, tuple of tags)."""

    corpus: Corpus
    factors: tuple[str, ...]
    tag_sets: tuple[tuple[str, ...], ...]  #: The distinct tuples of values, sorted.
    tags: Ints  #: For each token of `corpus`, its place in `tag_sets`, or `END`.
    capitalised: Bools  #: For each token, whether it was written with a capital.

    def __post_init__(self) -> None:
        freeze_fields(self)

    def __repr__(self) -> str:
        return f"<TaggedCorpus of {len(self.corpus):,} sentences with {', '.join(self.factors)}>"

    def __iter__(self) -> Iterator[list[tuple[str, tuple[str, ...]]]]:
        tags = iter(self.tags[self.tags != END].tolist())
        for words in self.corpus:
            yield [(word, self.tag_sets[next(tags)]) for word in words]

    def values(self, factors: Sequence[str]) -> Corpus:
        """Return the sentences with each word replaced by its values of `factors`, joined."""
        columns = [self.factors.index(factor) for factor in factors]
        names = [class_name([tags[column] for column in columns]) for tags in self.tag_sets]
        vocabulary, numbers = np.unique(np.array(names, object), return_inverse=True)
        return Corpus(tuple(vocabulary), np.append(numbers, END).astype(np.int32)[self.tags])


def class_name(values: Iterable[str]) -> str:
    """Return the symbol of a class, such as `#c:NOUN|Fem|Sing`."""
    return "#c:" + "|".join(values)


def read_tagged(
    paths: StrPath | Iterable[StrPath],
    factors: Sequence[str] = ("pos",),
    *,
    columns: Sequence[str] = ("word", "pos", "lemma"),
    lowercase: bool = True,
    punctuation: bool = False,
    encoding: str | None = None,
) -> TaggedCorpus:
    """Read CoNLL-U, or tab-separated `columns` with a word to a line.

    In CoNLL-U a factor is `pos`, `xpos`, `lemma`, or any key of FEATS or MISC, in any letter case.
    A contraction's value joins those of its parts: `ADP+DET`.
    """
    factors = check_factors(factors)
    sentences: list[list[str]] = []
    rows: list[tuple[str, ...] | None] = []
    capitalised, seen = [], set[str]()
    for path in path_list(paths):
        with Source(path, encoding) as source, stage(f"Reading {source.name}"):
            for sentence in _sentences(source, columns, punctuation):
                words = []
                for form, line, parts in sentence:
                    seen.update(*parts)
                    tags = tuple(_value(parts, factor) for factor in factors)
                    for word in _words(source.name, line, form):
                        words.append(word.lower() if lowercase else word)
                        rows.append(tags)
                        capitalised.append(word[0].isupper())
                if words:
                    sentences.append(words)
                    rows.append(None)
                    capitalised.append(False)
    if not sentences:
        raise InputError("the tagged text has no words.")
    corpus = as_corpus(sentences)
    if absent := [factor for factor in factors if factor not in seen]:
        raise AbsentFactor(
            f"no word has the factor {examples(absent)}.\n"
            f"The text has: {examples(sorted(seen), most=40)}"
        )
    tag_sets = tuple(sorted({row for row in rows if row}))
    numbers = {tags: number for number, tags in enumerate(tag_sets)}
    tokens = np.array([numbers[row] if row else END for row in rows], np.int32)
    return TaggedCorpus(corpus, factors, tag_sets, tokens, np.array(capitalised))


def check_factors(factors: Sequence[str]) -> tuple[str, ...]:
    """Return the names in lower case, having refused a list that is empty or repeats one."""
    names = tuple(name.lower() for name in factors)
    is_sound = all(re.fullmatch(r"[\w\[\]]+", name) for name in names)
    if isinstance(factors, str) or not names or len(set(names)) < len(names) or not is_sound:
        raise InputError("the factors must be a list of distinct names, such as pos,gender,number.")
    return names


def write_tagged(tagged: TaggedCorpus, path: StrPath) -> None:
    """Write CoNLL-U, with `pos` and `xpos` in their columns and the other factors as FEATS."""
    with atomic_file(path) as stream:
        for sentence in tagged:
            lines = []
            for number, (word, tags) in enumerate(sentence, 1):
                values = dict(zip(tagged.factors, tags, strict=True))
                pos, xpos = values.pop("pos", NO_VALUE), values.pop("xpos", NO_VALUE)
                features = [f"{k.capitalize()}={v}" for k, v in values.items() if v != NO_VALUE]
                row = [str(number), word, "_", pos, xpos, "|".join(features) or "_", *"____"]
                lines.append("\t".join(row) + "\n")
            stream.write("".join([*lines, "\n"]).encode())


def _words(name: str, line: int, form: str) -> list[str]:
    words = [w for w in fields(form) if w.lower() not in (SENTENCE_START, SENTENCE_END)]
    for word in words:
        if (
            word.lower() in NEVER_WORDS
            or word.startswith("#c:")
            or len(word.encode()) > MAX_WORD_BYTES
        ):
            raise bad_line(name, line, word, "this word is reserved or too long", "Remove it.")
    return words


def _value(parts: list[dict[str, str]], factor: str) -> str:
    if len(parts) == 1:
        return _safe(parts[0].get(factor, ""))
    values = [part[factor] for part in parts if factor in part]
    return _safe("+".join(values if factor == "pos" else dict.fromkeys(values)))


@functools.lru_cache(1 << 14)
def _safe(value: str) -> str:
    return _UNSAFE.sub("_", value) or NO_VALUE


def _sentences(source: Source, columns: Sequence[str], punctuation: bool) -> Iterator[list[_Token]]:
    source.expect("CoNLL-U or TreeTagger columns", Kind.CONLLU, Kind.TEXT, Kind.MARKUP, Kind.EMPTY)
    if source.kind is not Kind.CONLLU:
        yield from _column_sentences(source, check_factors(columns), punctuation)
        return
    for sentence in read_conllu(source):
        kept = (token for token in sentence if punctuation or not token.is_punctuation)
        yield [(t.form, t.line, [part.attributes() for part in t.parts]) for t in kept]


def _column_sentences(
    source: Source, columns: tuple[str, ...], punctuation: bool
) -> Iterator[list[_Token]]:
    """A sentence ends at a blank line, at `</s>`, or after a full stop or a tag for one."""
    if "word" not in columns:
        raise InputError("--columns must include `word`.")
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

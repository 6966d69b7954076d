"""The `Corpus` value: sentences as word numbers, read block by block from any number of files."""

import itertools
import os
import re
import reprlib
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from wfst.arrays import Bytes, Indices, Ints, Longs, check_int32, freeze_fields
from wfst.errors import ArgumentError, InputError, bad_line, quote
from wfst.files import StrPath, path_list
from wfst.files.invisibles import warn_of_invisibles
from wfst.files.kinds import Kind
from wfst.files.reading import MAX_WORD_BYTES, Block, Source, fields
from wfst.files.tokens import LINE_FEED, TABLE_FULL, WordArrays, WordTable, intern_word, skip_blanks
from wfst.fst.symbols import (
    NEVER_WORDS,
    SENTENCE_END,
    SENTENCE_START,
    UNKNOWN,
)
from wfst.kernels import kernel
from wfst.progress import logger, stage
from wfst.public import public
from wfst.spellings import ByWord, unified
from wfst.text.conllu import Token, read_conllu
from wfst.text.id_patterns import is_id_like
from wfst.text.id_removal import corpus_blocks
from wfst.text.utterance_ids import TextFormat, check_format

#: What follows the last word of each sentence in `Corpus.tokens`.
END = -1
#: What a corpus may look like. Lines of numbers look like an FST.
TEXT_KINDS = (Kind.TEXT, Kind.FST_TEXT, Kind.CONLLU, Kind.EMPTY)
_AT_ONCE = 1 << 20
_STANDARD_SPELLINGS = {SENTENCE_START: "", SENTENCE_END: "", UNKNOWN: UNKNOWN}


@public
@dataclass(frozen=True, eq=False, repr=False)
class Corpus:
    """Immutable sentences, none of them empty, from `read_corpus`.

    Iterating gives each sentence as a list of words, and `len` counts the sentences.

    Attributes:
        vocabulary: The distinct words, sorted, without `<s>` and `</s>`.
        tokens: Each running word's index in `vocabulary`, with -1 after each sentence.
    """

    vocabulary: tuple[str, ...]
    tokens: Ints

    def __post_init__(self) -> None:
        freeze_fields(self)

    def __len__(self) -> int:
        return int(np.count_nonzero(self.tokens == END))

    def __iter__(self) -> Iterator[list[str]]:
        start = 0
        for end in np.flatnonzero(self.tokens == END).tolist():
            yield [self.vocabulary[word] for word in self.tokens[start:end].tolist()]
            start = end + 1

    def __repr__(self) -> str:
        return f"<Corpus of {len(self):,} sentences and {len(self.tokens) - len(self):,} words>"

    def word_counts(self) -> Longs:
        """Count the occurrences of each word.

        Returns:
            A count for each word of `vocabulary`, in its order.
        """
        counts = np.zeros(len(self.vocabulary) + 1, np.int64)
        for first in range(0, len(self.tokens), _AT_ONCE):  # NumPy copies what it counts.
            counts += np.bincount(self.tokens[first : first + _AT_ONCE] + 1, minlength=len(counts))
        return counts[1:]

    def renumbered(self, numbers: Sequence[int] | Ints, end: int) -> Ints:
        """Return `tokens` with a new number for each word of `vocabulary`, and one for `END`.

        :meta private:
        """
        result: Ints = np.append(numbers, end).astype(np.int32)[self.tokens]
        return result


#: What functions take as text.
Text = Corpus | Iterable[Sequence[str]]


@public
def read_corpus(
    paths: StrPath | Iterable[StrPath],
    *,
    lowercase: bool | None = None,
    punctuation: bool = False,
    split_contractions: bool = False,
    format: TextFormat = "auto",
    encoding: str | None = None,
) -> Corpus:
    """Read plain text or transcripts, a sentence to a line, or CoNLL-U.

    Args:
        paths: One or more files. The format is decided for each.
        lowercase: Whether to lower the words. By default only CoNLL-U's are lowered.
        punctuation: Keep CoNLL-U's punctuation.
        split_contractions: Take the parts of CoNLL-U's contractions: `de o` for `do`.
        format: Where files other than CoNLL-U have utterance ids, which are left out: `kaldi` in
            front, `trn` and `sphinx` in brackets behind, and `plain` nowhere.
        encoding: The code page of any file that is not Unicode.

    Returns:
        The sentences. Spellings that Unicode calls equivalent are one word.

    Raises:
        InputError: A file is not text, a line is broken, or there are no words.

    Example:
        >>> from pathlib import Path
        >>> _ = Path("text").write_text("utt1 go left\\nutt2 stop\\n")
        >>> corpus = wfst.read_corpus("text")
        >>> corpus, list(corpus)
        (<Corpus of 2 sentences and 3 words>, [['go', 'left'], ['stop']])
    """
    pieces: list[Ints] = []
    builder = CorpusBuilder(pieces.append)
    name = read_into(builder, paths, lowercase, punctuation, split_contractions, format, encoding)
    return _joined(pieces, *builder.numbering(name))


def read_into(
    builder: "CorpusBuilder",
    paths: StrPath | Iterable[StrPath],
    lowercase: bool | None,
    punctuation: bool,
    split_contractions: bool,
    format: TextFormat,
    encoding: str | None,
) -> str:
    """Give `builder` the text of the files, and return their names."""
    check_format(format)
    names = []
    for path in path_list(paths):
        with Source(path, encoding) as source, stage(f"Reading {source.name}", source.size) as bar:
            source.expect("plain text or CoNLL-U", *TEXT_KINDS)
            names.append(source.name)
            is_conllu = source.kind is Kind.CONLLU
            if is_conllu:
                blocks = _conllu_blocks(source, punctuation, split_contractions)
            else:
                if format == "auto":
                    _warn_of_columns(source)
                blocks = corpus_blocks(source, format)
            for block in blocks:
                builder.add(source.name, block, is_conllu if lowercase is None else lowercase)
                bar.update(source.position)
            builder.end_sentence()
            builder.sources.append(source)
    return ", ".join(names)


def _warn_of_columns(source: Source) -> None:
    lines = [line for line in source.opening.split("\n", 100)[:-1] if line]
    tabs = [
        line.count("\t")
        for line in lines
        if " " not in line and not is_id_like(line.split("\t")[0])
    ]
    if max(tabs.count(count) for count in range(1, 10)) > max(20, 0.8 * len(lines)):
        logger.warning(
            "%s seems to have a word and its tags to a line, but is read as a sentence to a line.",
            source.name,
        )


def as_corpus(text: Text, name: str = "the sentences") -> Corpus:
    """Return `text` as a corpus, treating it as a file with those sentences would be."""
    if isinstance(text, Corpus):
        return text
    if isinstance(text, str | os.PathLike):
        raise InputError("expected a Corpus or lists of words. Read a file with read_corpus.")
    lines = []
    for sentence in text:
        words = check_sentence(list(sentence) if isinstance(sentence, Iterator) else sentence)
        line = " ".join(words)
        if len(fields(line)) != len(words) or re.search("[\0\r\n]", line):
            raise InputError(f"a word is empty or has a blank inside, in: {quote(line)}")
        lines.append(line + "\n")
    pieces: list[Ints] = []
    builder = CorpusBuilder(pieces.append)
    builder.add(name, Block("".join(lines).encode(), 1), lowercase=False)
    return _joined(pieces, *builder.numbering(name))


def part_of(corpus: Corpus, places: Indices) -> Corpus:
    """Return the corpus of the tokens at `places`, which must be whole sentences."""
    part = Corpus(corpus.vocabulary, corpus.tokens[places])
    is_used = part.word_counts() > 0
    vocabulary = tuple(itertools.compress(corpus.vocabulary, is_used.tolist()))
    return Corpus(vocabulary, part.renumbered(np.cumsum(is_used, dtype=np.int32) - 1, END))


def join_corpora(corpora: Sequence[Corpus]) -> Corpus:
    """Return the sentences of each corpus in turn."""
    spellings = list(dict.fromkeys(word for corpus in corpora for word in corpus.vocabulary))
    vocabulary = tuple(sorted(set(unified(spellings))))
    numbers = ByWord(zip(vocabulary, itertools.count()))
    parts = [c.renumbered(numbers.get_all(c.vocabulary, END), END) for c in corpora]
    check_int32(sum(map(len, parts)), "words and sentence ends in the text")
    return Corpus(vocabulary, np.concatenate(parts))


def with_words(corpus: Corpus, words: Sequence[str]) -> Corpus:
    """Return `corpus` with a replacement for each word of its vocabulary. Some may become one."""
    vocabulary, numbers = np.unique(np.array(unified(words), object), return_inverse=True)
    return Corpus(tuple(vocabulary), corpus.renumbered(numbers.tolist(), END))


def check_sentence(sentence: Sequence[str]) -> Sequence[str]:
    """Refuse what is no list of strings. One string would be taken letter by letter."""
    if isinstance(sentence, str):
        raise InputError(f"a sentence is a list of words. Split this one: {quote(sentence)}")
    if not isinstance(sentence, Iterator):  # Looking at an iterator would use it up.
        try:
            "".join(sentence)
        except TypeError:
            given = reprlib.repr(sentence)
            raise ArgumentError(f"a sentence must be a list of strings, not {given}.") from None
    return sentence


def surface_words(sentence: list[Token], punctuation: bool, split_contractions: bool) -> list[str]:
    """Return the words of a CoNLL-U sentence."""
    tokens = [token for token in sentence if punctuation or not token.is_punctuation]
    if split_contractions:
        return [part.form for token in tokens for part in token.parts]
    return [token.form for token in tokens]


def _conllu_blocks(source: Source, punctuation: bool, split: bool) -> Iterator[Block]:
    """Yield the sentences as plain text, each on the line where it starts in the file."""
    lines: list[str] = []
    first_line = next_line = 1
    for sentence in read_conllu(source):
        words = " ".join(surface_words(sentence, punctuation, split))
        lines.append("\n" * (sentence[0].line - next_line) + words + "\n")
        next_line = sentence[0].line + 1
        if len(lines) == 2000:
            yield Block("".join(lines).encode(), first_line)
            lines, first_line = [], next_line
    yield Block("".join(lines).encode(), first_line)


class CorpusBuilder:
    """Numbers words as they first appear, and hands on the tokens a piece at a time."""

    def __init__(self, take: Callable[[Ints], object]) -> None:
        self._table, self._take = WordTable(), take
        self.sources: list[Source] = []  #: The files that were read, for a warning's lines.

    def add(self, name: str, block: Block, lowercase: bool) -> None:
        """Tokenise a block of the file `name`, and hand on its tokens."""
        if lowercase:
            block = block._replace(data=block.data.decode().lower().encode())
        text = np.frombuffer(block.data, np.uint8)
        tokens = np.empty(len(text), np.int32)
        known, at, count = len(self._table), 0, 0
        while at < len(text):
            at, count, fault = _tokenize(text, at, self._table.arrays, tokens, count)
            if fault == TABLE_FULL:
                self._table.grow()
            elif fault:
                problem = f"a word is longer than the limit of {MAX_WORD_BYTES:,} bytes"
                word = block.data[at : at + 200].decode(errors="ignore")
                raise bad_line(name, block.line_at(at)[0], word, problem, "Remove that word.")
        for word in NEVER_WORDS.intersection(self._table.words(known)):
            found = re.search(rb"(?<![^ \t\n])" + word.encode() + rb"[ \t\n]", block.data)
            line = block.line_at(found.start() if found else 0)
            raise bad_line(name, *line, f"{word} is a reserved symbol", "Rename or remove it.")
        self._take(tokens[: count - block.is_cut].copy())

    def end_sentence(self) -> None:
        self._take(np.full(1, END, np.int32))

    def numbering(self, name: str) -> tuple[tuple[str, ...], Ints]:
        """Return the sorted vocabulary, and the place there of each token's word, or `END`."""
        words = list(unified(self._table.words()))
        for number in [number for number, word in enumerate(words) if word[0] == "<"]:
            words[number] = _STANDARD_SPELLINGS.get(words[number].lower(), words[number])
        order = sorted(self._table.nearly_sorted().tolist(), key=words.__getitem__)
        ordered = np.array(words, object)[order]
        # `<s>` and `</s>` are now "", which sorts first, so that they get the number `END`.
        is_new = ordered != np.append("", ordered[:-1])
        vocabulary = tuple(ordered[is_new].tolist())
        if not vocabulary:
            raise InputError(f"{name or 'no file was named'}: there are no words.")
        warn_of_invisibles(name, vocabulary, self.sources)
        renumbered = np.full(len(words) + 1, END, np.int32)
        renumbered[order] = np.cumsum(is_new) + END
        return vocabulary, renumbered


def _joined(pieces: list[Ints], vocabulary: tuple[str, ...], numbers: Ints) -> Corpus:
    check_int32(sum(map(len, pieces)), "words and sentence ends in the text")
    tokens, count = np.empty(sum(map(len, pieces)), np.int32), 0
    while pieces:
        count = _append(pieces.pop(0), numbers, tokens, count)
    return Corpus(vocabulary, tokens[:count])


@kernel
def _append(piece: Ints, numbers: Ints, tokens: Ints, count: int) -> int:
    """`</s>` and a line break both end a sentence, and several in a row end only one."""
    before = tokens[count - 1] if count else END
    for word in piece:
        tokens[count] = token = numbers[word]
        count, before = count + ((token != END) | (before != END)), token
    return count


@kernel
def _tokenize(
    text: Bytes, at: int, table: WordArrays, tokens: Ints, count: int
) -> tuple[int, int, int]:
    """Append word numbers and line ends. Return where it stopped, the count, and any fault."""
    while at < len(text):
        at = skip_blanks(text, at)
        if text[at] == LINE_FEED:
            tokens[count] = END
            at += 1
        else:
            word, end = intern_word(table, text, at)
            if word < 0:
                return at, count, word
            tokens[count], at = word, end
        count += 1
    return at, count, 0

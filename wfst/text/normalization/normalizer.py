"""Turn raw text into sentences of spoken words (Domokos and Toderean 2009, section 5)."""

import re
import unicodedata
from collections.abc import Iterable, Iterator
from functools import lru_cache
from typing import Literal, get_args

from wfst.errors import InputError
from wfst.files import StrPath, path_list
from wfst.files.kinds import Kind
from wfst.files.reading import Block, Source
from wfst.files.writing import atomic_file, check_file
from wfst.fst.symbols import SENTENCE_END, SENTENCE_START, UNKNOWN
from wfst.progress import stage
from wfst.public import public
from wfst.text.conllu import read_conllu, written_text
from wfst.text.corpus import TEXT_KINDS
from wfst.text.id_removal import raw_text_blocks
from wfst.text.normalization.characters import ALPHABETIC, composed
from wfst.text.normalization.losses import Losses
from wfst.text.normalization.rules import read_rules
from wfst.text.normalization.scanner import Piece, Role, Scanner
from wfst.text.utterance_ids import TextFormat, check_format

Case = Literal["lower", "upper", "keep"]
LineBreaks = Literal["auto", "end", "ignore"]

_LIST_NUMBER = re.compile(r"^\s*(?:\d{1,3}(?:\.\d{1,2})*\.|\(?(?:\d{1,3}|[^\W\d_])\))\s+(?=\S)")
_SPOKEN = (Role.WORDS, Role.TITLE, Role.ABBREVIATION)
_STOPS = (Role.STOP, Role.WEAK_STOP, Role.ABBREVIATION)


@public
def normalize_text(
    text: str,
    language: StrPath,
    *,
    case: Case = "lower",
    fold_diacritics: bool = False,
    keep_punctuation: bool = False,
    line_breaks: LineBreaks = "auto",
) -> list[list[str]]:
    """Return the sentences of `text` as lists of spoken words.

    What cannot be said, such as an emoji or a web address, is counted in one logged warning.

    Args:
        text: Raw text, of any number of lines.
        language: `en`, `pt`, `ro` or `ru`, or the path of your own `text.toml`.
        case: The letter case of the result.
        fold_diacritics: Whether to take the accents off Latin, Greek and Cyrillic letters.
        keep_punctuation: Whether each punctuation mark becomes a word.
        line_breaks: Whether a single line break ends a sentence.

    Returns:
        A list of words for each sentence that has any.

    Raises:
        InputError: The language, its rules or an option cannot be used.

    Example:
        >>> wfst.normalize_text("Dr. Lee paid $5. She left!", "en")
        [['doctor', 'lee', 'paid', 'five', 'dollars'], ['she', 'left']]
    """
    normalizer = TextNormalizer(language, case, fold_diacritics, keep_punctuation, line_breaks)
    sentences = list(normalizer.sentences((line, False) for line in re.split(r"\r\n?|\n", text)))
    normalizer.losses.warn()
    return sentences


@public
def normalize_file(
    paths: StrPath | Iterable[StrPath],
    output: StrPath,
    language: StrPath,
    *,
    case: Case = "lower",
    fold_diacritics: bool = False,
    keep_punctuation: bool = False,
    line_breaks: LineBreaks = "auto",
    sentence_marks: bool = False,
    format: TextFormat = "auto",
    encoding: str | None = None,
) -> tuple[int, int]:
    """Stream raw text or CoNLL-U into a file with a sentence to a line.

    What cannot be said is counted in one logged warning for all the files.

    Args:
        paths: The files to read.
        output: The file to write.
        language: `en`, `pt`, `ro` or `ru`, or the path of your own `text.toml`.
        case: The letter case of the result.
        fold_diacritics: Whether to take the accents off Latin, Greek and Cyrillic letters.
        keep_punctuation: Whether each punctuation mark becomes a word.
        line_breaks: Whether a single line break ends a sentence.
        sentence_marks: Whether to put `<s>` and `</s>` around each sentence.
        format: Where the files have utterance ids, which are left out, as in `read_corpus`.
            `auto` is `plain`, unless eight or more lines all have unmistakable ids.
        encoding: The code page of any file that is not Unicode.

    Returns:
        How many sentences and words were written.

    Raises:
        InputError: A file, the language or an option cannot be used, or there are no words.
        OutputError: The output cannot be written, or is also an input.
    """
    paths = path_list(paths)
    check_format(format)
    check_file(output)
    normalizer = TextNormalizer(language, case, fold_diacritics, keep_punctuation, line_breaks)
    layout = f"{SENTENCE_START} {{}} {SENTENCE_END}\n" if sentence_marks else "{}\n"
    sentences = words = 0
    with atomic_file(output) as stream:
        for path in paths:
            with (
                Source(path, encoding) as source,
                stage(f"Reading {source.name}", source.size) as bar,
            ):
                source.expect("plain text or CoNLL-U", *TEXT_KINDS)
                for sentence in normalizer.read(source, format):
                    stream.write(layout.format(" ".join(sentence)).encode())
                    sentences, words = sentences + 1, words + len(sentence)
                    if sentences % 1000 == 0:
                        bar.update(source.position)
                bar.result = f"{sentences:,} sentences and {words:,} words in all"
        if not sentences:
            raise InputError(f"{', '.join(map(str, paths))}: there are no words.")
    normalizer.losses.warn()
    return sentences, words


class TextNormalizer:
    """Normalises any amount of text, by one language's rules and one set of options."""

    def __init__(
        self,
        language: StrPath,
        case: Case,
        fold: bool = False,
        punctuation: bool = False,
        line_breaks: LineBreaks = "auto",
    ) -> None:
        if case not in get_args(Case) or line_breaks not in get_args(LineBreaks):
            raise InputError(
                "`case` is lower, upper or keep; `line_breaks` is auto, end or ignore."
            )
        self._rules = read_rules(language)
        #: What could not be said so far. Call its `warn` when the job is done.
        self.losses = Losses()
        self._scanner = Scanner(self._rules, self.losses, punctuation)
        self._case, self._fold = case, fold
        self._punctuation, self._line_breaks = punctuation, line_breaks
        self._in_final_form = lru_cache(maxsize=1 << 17)(self._cased_and_folded)

    def read(self, source: Source, format: TextFormat = "auto") -> Iterator[list[str]]:
        """Yield a file's sentences. A transcript loses its ids, and keeps its line breaks."""
        self.losses.file = source.name
        if source.kind is not Kind.CONLLU:
            blocks, has_ids = raw_text_blocks(source, format)
            yield from self.sentences(_lines(blocks), has_ids)
            return
        for sentence in read_conllu(source):  # Its sentences are already split.
            self.losses.line = sentence[0].line
            yield from self._spoken(list(self._scanner.scan(written_text(sentence))))

    def sentences(
        self, lines: Iterable[tuple[str, bool]], are_utterances: bool = False
    ) -> Iterator[list[str]]:
        """Yield the sentences of `lines` as spoken words.

        Each line comes with whether it continues the one before, which was too long and was cut.
        With `are_utterances`, every line break ends a sentence.
        """
        sentence, is_item = _Sentence(self._rules.sentence_starters), False
        self.losses.line = 0
        for line, is_continued in lines:
            if not is_continued:
                self.losses.line += 1
                is_item = bool(_LIST_NUMBER.match(line)) and (is_item or sentence.may_precede_item)
                if (
                    are_utterances
                    or not line.strip()
                    or is_item
                    or self._ends_at_break(sentence, line)
                ):
                    yield from self._spoken(sentence.take())
                line = _LIST_NUMBER.sub("", line) if is_item else line
            for piece in self._scanner.scan(line):
                if piece.role is Role.BOUNDARY or (sentence.stop and sentence.ends_before(piece)):
                    yield from self._spoken(sentence.take())
                sentence.add(piece)
        yield from self._spoken(sentence.take())

    def _ends_at_break(self, sentence: "_Sentence", next_line: str) -> bool:
        if self._line_breaks != "auto":
            return self._line_breaks == "end"
        goes_on = next_line.lstrip()[:1].islower() or _LIST_NUMBER.match(next_line)
        return not (sentence.is_capitalised and (goes_on or sentence.is_open))

    def _spoken(self, pieces: list[Piece]) -> Iterator[list[str]]:
        """Yield the sentence, unless it has no words."""
        is_word = [piece.role in _SPOKEN for piece in pieces]
        if any(is_word):
            kept = (p for p, word in zip(pieces, is_word, strict=True) if word or self._punctuation)
            yield [self._in_final_form(word) for piece in kept for word in piece.text.split()]

    def _cased_and_folded(self, word: str) -> str:
        if word[0] == "$":  # A slot keeps its name.
            return composed(word)
        if self._case != "keep" and word != UNKNOWN:
            word = word.lower() if self._case == "lower" else word.upper()
        if self._fold and not word.isascii():
            word = "".join(map(self._folded, composed(word))) or word
        return composed(word)

    def _folded(self, letter: str) -> str:
        if letter.lower() in self._rules.never_folded or not ALPHABETIC.match(letter):
            return letter
        parts = unicodedata.normalize("NFD", letter)
        return "".join(part for part in parts if not unicodedata.combining(part))


class _Sentence:
    """The sentence being collected. Whether a stop ends it is decided by the word after."""

    def __init__(self, starters: list[str]) -> None:
        self._starters = starters
        self._pieces: list[Piece] = []
        self._opening: list[Piece] = []  # Punctuation after a stop, such as an opening quote.
        self._first: str | None = None
        self.stop: Role | None = None

    def take(self) -> list[Piece]:
        """Return the pieces and start afresh, keeping any that open the next sentence."""
        pieces, self._pieces, self._opening = self._pieces, self._opening, []
        self.stop = self._first = None
        return pieces

    @property
    def is_capitalised(self) -> bool:
        return self._first is not None and not self._first.islower()

    @property
    def is_open(self) -> bool:
        """Whether the sentence ends in a comma or a title, and so must go on."""
        return any(p.written == "," or p.role is Role.TITLE for p in self._pieces[-1:])

    @property
    def may_precede_item(self) -> bool:
        """Whether a number that starts the next line can be a list's, and not this sentence's."""
        return not self._pieces or self.stop is not None or self._pieces[-1].written in (":", ";")

    def ends_before(self, piece: Piece) -> bool:
        if piece.role not in _SPOKEN:
            return False
        first = piece.written[0]
        if self.stop is Role.ABBREVIATION:
            return piece.written in self._starters if self._starters else first.isupper()
        return self.stop is Role.STOP or not (first.islower() and self.is_capitalised)

    def add(self, piece: Piece) -> None:
        if piece.role is Role.BOUNDARY:
            return
        if piece.role not in (Role.PUNCTUATION, Role.CLOSER):
            self.stop = piece.role if piece.role in _STOPS else None
            if self._first is None and piece.role in _SPOKEN:
                self._first = piece.written[0]
        elif piece.text in (",", ";", ":"):
            self.stop = None
        elif self.stop and (self._opening or piece.role is Role.PUNCTUATION):
            self._opening.append(piece)
            return
        self._pieces += [*self._opening, piece]
        self._opening.clear()


def _lines(blocks: Iterable[Block]) -> Iterator[tuple[str, bool]]:
    is_continued = False
    for block in blocks:
        for line in block.data.decode().split("\n")[:-1]:
            yield line, is_continued
            is_continued = False
        is_continued = block.is_cut

"""Read ARPA files: the sections, the warnings and the errors. `line_parser` is the fast part."""

import math
import re
from collections import defaultdict
from collections.abc import Container
from dataclasses import replace

import numpy as np

from wfst import memory
from wfst.errors import InputError, bad_line, counted, examples, quote
from wfst.files.reading import MAX_WORD_BYTES, Block, Source, fields
from wfst.files.tokens import WordTable
from wfst.fst.symbols import NEVER_WORDS, SENTENCE_END, SENTENCE_START, is_unknown
from wfst.lm.ngram.arpa import line_parser
from wfst.lm.ngram.model import NgramModel
from wfst.lm.ngram.tables import Repairs, Table, assemble, empty_table, join_tables
from wfst.lm.ngram.trie import from_log10
from wfst.progress import Stage, logger
from wfst.spellings import unified

MAX_ORDER = 64

_COUNT = re.compile(r"ngram\s+([0-9]{1,9})\s*=\s*([0-9]{1,30})", re.I)
_SECTION = re.compile(r"\\([0-9]{1,9})-grams:", re.I)
_DECIMAL = re.compile(r"-[0-9]*\.[0-9]+([eE][-+]?[0-9]+)?")
# Rows are parsed into tables of this size, whose pages take no memory until they are written.
_PIECE_BYTES = 1 << 26
# Parsing so much at a time seldom waits for another thread's Python.
_STEP_BYTES = 1 << 23
# The least that sorting an n-gram into the trie takes beyond its row, and how often to look.
_ASSEMBLY_BYTES, _ROWS_PER_CHECK = 20, 1 << 19


def load_arpa(
    source: Source, progress: Stage, clamp_positive: bool = False, distinct: Container[str] = ()
) -> NgramModel:
    """Read a model from a file that is already open.

    `distinct` is a symbol table. Equivalent spellings that it keeps apart stay two words.
    """
    reader, checked = _Reader(source, clamp_positive), 0
    for block in source.blocks(size=_STEP_BYTES):
        reader.feed(block)
        progress.update(source.position)
        if (rows := reader.rows_read) >= checked + _ROWS_PER_CHECK:
            memory.require(_ASSEMBLY_BYTES * rows, f"{source.name}, after {rows:,} n-grams,")
            checked = rows
    words, tables = reader.finish()
    if clamp_positive:
        _clamp(source.name, tables)
    source.warn_of_invisibles(words)
    _merge_unknowns(source.name, words, tables)
    _merge_equivalents(source.name, words, tables, distinct)
    model, repairs = assemble(_standard_boundaries(words), tables)
    _report(source.name, repairs)
    return replace(model, origins=(source.origin,))


class _Reader:
    """Follows the file from its preamble, through the header and the sections, to `\\end\\`."""

    def __init__(self, source: Source, allow_positive: bool) -> None:
        self.source = source
        self.allow_positive = allow_positive
        self.words = WordTable()
        self.declared: dict[int, int] | None = None  # None outside a header.
        self.bad_header: InputError | None = None
        self.order = 0  # Of the current section. 0 before the first.
        self.pieces: defaultdict[int, list[Table]] = defaultdict(list)
        self.piece, self.rows = empty_table(0, 1), 0  # The table being filled, and how far.
        self.ended = False
        self.lines_after_end = 0
        self.last_fault: InputError | None = None

    @property
    def rows_read(self) -> int:
        return self.rows + sum(
            len(piece.words) for pieces in self.pieces.values() for piece in pieces
        )

    def feed(self, block: Block) -> None:
        at, number = 0, block.first_line
        if self.last_fault:
            raise self.last_fault
        while at < len(block.data):
            if self.order and not self.ended:
                at = self._ngrams(block, at)
                if at == len(block.data):
                    break
                number, _ = block.line_at(at)
            end = block.data.index(b"\n", at) + 1
            if text := block.data[at : end - 1].decode().strip(" \t"):
                self._line(number, text, is_last=end == len(block.data))
            at, number = end, number + 1

    def _line(self, number: int, text: str, is_last: bool) -> None:
        section = _SECTION.fullmatch(text)
        if self.ended:
            self.lines_after_end += 1
        elif section and self.declared:
            self._close_piece()
            self.order = self._checked_order(section[1], number, text)
            self.pieces.setdefault(self.order, [])
        elif self.order and text.lower() == "\\end\\":
            self.ended = True
        elif self.order:
            fault = bad_line(self.source.name, number, text, *_explain(text, self.order))
            if not is_last:
                raise fault
            self.last_fault = fault  # If the file ends here, it was cut in mid-line.
        elif text.lower() == "\\data\\":
            self.declared = {}
        elif self.declared is not None:
            if count := _COUNT.fullmatch(text):
                self.declared[self._checked_order(count[1], number, text)] = int(count[2])
            else:  # Either a preamble quoted \data\, or there will be no better header.
                self.declared = None
                remedy = "After \\data\\ come lines like `ngram 1=20000`, and then \\1-grams:."
                problem = "this does not belong in an ARPA header"
                self.bad_header = bad_line(self.source.name, number, text, problem, remedy)

    def _checked_order(self, digits: str, number: int, text: str) -> int:
        if not 1 <= int(digits) <= MAX_ORDER:
            problem = f"the order is outside the limit of 1 to {MAX_ORDER}"
            raise bad_line(self.source.name, number, text, problem, "Use a lower order.")
        return int(digits)

    def _ngrams(self, block: Block, at: int) -> int:
        """Parse n-gram lines, and return where the first line of another kind starts."""
        text = np.frombuffer(block.data, np.uint8)
        while True:
            known, start = len(self.words), at
            if self.rows == len(self.piece.words):
                self._close_piece()
                size = min(_PIECE_BYTES, 100 * (self.source.size or _PIECE_BYTES))
                self.piece = empty_table(size // (4 * self.order + 8) + 1, self.order)
            stop, at, self.rows = line_parser.parse_ngrams(
                text, at, self.words.arrays, self.allow_positive, *self.piece, self.rows
            )
            if len(self.words) > known:
                self._check_new_words(block, start, self.words.words(known))
            if stop == line_parser.WORDS_FULL:
                self.words.grow()
            elif stop != line_parser.ROWS_FULL:
                return at

    def _close_piece(self) -> None:
        if self.rows:
            self.pieces[self.order].append(Table._make(part[: self.rows] for part in self.piece))
        self.piece, self.rows = empty_table(0, 1), 0

    def _check_new_words(self, block: Block, start: int, words: list[str]) -> None:
        for word in words if self.order > 1 or NEVER_WORDS.intersection(words) else ():
            if word in NEVER_WORDS:
                fault = f"{word} is a reserved symbol", "Rename that word, or train without it."
            elif self.order > 1 and 1 in self.pieces and _DECIMAL.fullmatch(word):
                fault = _wrong_shape(self.order)  # A back-off weight stands where a word should.
            else:
                continue
            field = re.compile(rb"[ \t]" + re.escape(word.encode()) + rb"[ \t\n]")
            found = field.search(block.data, start)
            raise bad_line(self.source.name, *block.line_at(found.start() if found else 0), *fault)

    def finish(self) -> tuple[list[str], list[Table]]:
        name = self.source.name
        if not self.declared:
            raise self.bad_header or self.source.not_a("a grammar (ARPA has a \\data\\ header)")
        self._close_piece()
        orders = range(1, max({*self.declared, *self.pieces}) + 1)
        tables = [join_tables(self.pieces.pop(order, []), order) for order in orders]
        counts = [(n, len(tables[n - 1].words), self.declared.get(n, 0)) for n in orders]
        differences = "; ".join(
            f"{counted(found, f'{order}-gram')} where the header says {declared:,}"
            for order, found, declared in counts
            if found != declared
        )
        if not self.ended and any(found < declared for _, found, declared in counts):
            raise InputError(
                f"{name}: the file is truncated: it has no \\end\\, and {differences}.\n"
                "Copy or make it again."
            )
        if not self.ended and self.source.ends_in_mid_line:
            raise InputError(
                f"{name}: the file is truncated: it stops in mid-line, with no \\end\\.\n"
                "Copy or make it again."
            )
        if self.last_fault:
            raise self.last_fault
        if not any(found for _, found, _ in counts):
            raise InputError(f"{name}: the model has no n-grams.")
        if differences:
            logger.warning("%s: it has %s. The body was used.", name, differences)
        if not self.ended:
            logger.warning("%s: there is no \\end\\, but all the declared n-grams are there.", name)
        if self.lines_after_end:
            count = counted(self.lines_after_end, "line")
            logger.warning("%s: ignored %s after \\end\\.", name, count)
        return self.words.words(), tables


def _explain(text: str, order: int) -> tuple[str, str]:
    """Return the problem and the remedy for a line that the kernel refused."""
    row = fields(text)
    if any(len(field.encode()) > MAX_WORD_BYTES for field in row):
        return f"a word is longer than the limit of {MAX_WORD_BYTES:,} bytes", "Remove that word."
    if len(row) not in (order + 1, order + 2):
        return _wrong_shape(order)
    for field in (row[0], *row[order + 1 :]):
        try:
            value = float(field)
        except ValueError:
            if re.fullmatch(r"-?[0-9]+,[0-9]+", field):
                return f"{field} has a decimal comma", "Write the model again in the C locale."
            return f"{quote(field)} is not a number", _wrong_shape(order)[1]
        if math.isnan(value) or value > line_parser.MAX_LOG10:
            return f"{quote(field)} is not a usable weight", "The trainer failed. Train it again."
    if float(row[0]) > 0:
        return (
            f"the log probability {row[0]} is positive",
            "If it is a rounding error of the trainer's, `clamp_positive=True` reads it as 0.",
        )
    return _wrong_shape(order)


def _wrong_shape(order: int) -> tuple[str, str]:
    return (
        f"this is not a {order}-gram",
        f"Expected a log probability, {counted(order, 'word')} and perhaps a back-off weight.",
    )


def _clamp(name: str, tables: list[Table]) -> None:
    count = sum(int(np.count_nonzero(table.log10_probs > 0)) for table in tables)
    for table in tables:
        np.minimum(table.log10_probs, 0, out=table.log10_probs)
    if count:
        what = counted(count, "positive log probability", "positive log probabilities")
        logger.warning("%s: read %s as 0.", name, what)


def _merge_unknowns(name: str, words: list[str], tables: list[Table]) -> None:
    """Make `<unk>` and `<UNK>` one word, under the likelier one's name."""
    spellings = [number for number, word in enumerate(words) if word[0] == "<" and is_unknown(word)]
    if len(spellings) > 1:
        [main] = _merge([spellings], tables)
        shown = examples([words[number] for number in spellings if number != main])
        logger.warning("%s: read %s as %s, the one unknown word.", name, shown, words[main])
        for number in spellings:
            words[number] = words[main]


def _merge_equivalents(
    name: str, words: list[str], tables: list[Table], distinct: Container[str]
) -> None:
    """Make composed and decomposed spellings one word, unless all of them are `distinct`."""
    if (chosen := unified(words)) is words:
        return
    numbers = defaultdict(list)
    for number, word in enumerate(chosen):
        numbers[word].append(number)
    groups = {
        word: group
        for word, group in numbers.items()
        if len(group) > 1 and not all(words[number] in distinct for number in group)
    }
    if groups:
        _merge(list(groups.values()), tables)
        count, shown = counted(len(groups), "word"), examples(list(groups))
        logger.warning("%s: joined the Unicode spellings of %s: %s", name, count, shown)
        for word, group in groups.items():
            for number in group:
                words[number] = word


def _merge(groups: list[list[int]], tables: list[Table]) -> list[int]:
    """Prepare each group of words to be one word, and return the likeliest of each.

    That one gets the sum of their unigrams. Where several have an n-gram, its own is kept.
    """
    unigrams, mains = tables[0], []
    rows_of = defaultdict(list)
    for row in np.flatnonzero(np.isin(unigrams.words[:, 0], np.concatenate(groups))).tolist():
        rows_of[int(unigrams.words[row, 0])].append(row)
    for group in groups:
        mains.append(group[0])
        if rows := sorted(row for number in group for row in rows_of[number]):
            likeliest = rows[unigrams.log10_probs[rows].argmax()]
            mains[-1] = int(unigrams.words[likeliest, 0])
            unigrams.log10_probs[likeliest] = np.log10(from_log10(unigrams.log10_probs[rows]).sum())
    others = np.setdiff1d(np.concatenate(groups), mains)
    for index, table in enumerate(tables):  # Of two equal n-grams, `assemble` keeps the first.
        tables[index] = table.rows(np.argsort(np.isin(table.words, others).any(1), kind="stable"))
    return mains


def _standard_boundaries(words: list[str]) -> list[str]:
    """Read `<S>` and `</S>` as `<s>` and `</s>`, in a model that lacks those."""
    for boundary in (SENTENCE_START, SENTENCE_END):
        if boundary not in words and boundary.upper() in words:
            words[words.index(boundary.upper())] = boundary
    return words


def _report(name: str, repairs: Repairs) -> None:
    for repair, verb, noun, reason in (
        (repairs.misplaced_boundaries, "dropped", "n-gram", " with <s> or </s> in the middle"),
        (repairs.duplicates, "dropped", "duplicate n-gram", ", keeping the first of each"),
        (repairs.unigrams, "supplied", "missing unigram", " at log probability -99"),
        (repairs.contexts, "supplied", "missing context", " at the backed-off probability"),
    ):
        if repair.count:
            count, shown = counted(repair.count, noun), examples(repair.examples, repair.count)
            logger.warning("%s: %s %s%s: %s", name, verb, count, reason, shown)

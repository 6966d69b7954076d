"""The kernel that parses the n-gram lines of an ARPA file."""

import numpy as np

from wfst.arrays import Bytes, Floats, Ints
from wfst.files.tokens import (
    LINE_FEED,
    TABLE_FULL,
    WordArrays,
    intern_word,
    is_separator,
    parse_number,
    skip_blanks,
)
from wfst.kernels import inline, kernel
from wfst.lm.grammar import LOG_ZERO

#: Why `parse_ngrams` stopped.
END_OF_TEXT, ROWS_FULL, WORDS_FULL, OTHER_LINE = range(4)
#: No real weight is near this, and sums of weights within it stay finite in 32 bits.
MAX_LOG10 = 1e30
_MINUS_INFINITY = np.frombuffer(b"-infinity", np.uint8)
_LOWER_CASE = 0x20


@kernel
def parse_ngrams(
    text: Bytes,
    at: int,
    table: WordArrays,
    allow_positive: bool,
    words: Ints,
    log10_probs: Floats,
    log10_backoffs: Floats,
    row: int,
) -> tuple[int, int, int]:
    """Parse lines from `at` into rows from `row`. Return why it stopped, and at which line and row.

    A line that is not a sound n-gram of this order is left for the caller to explain.
    """
    while at < len(text):
        line = at
        at = skip_blanks(text, at)
        if text[at] == LINE_FEED:
            at += 1
            continue
        if row == len(words):
            return ROWS_FULL, line, row
        log10_prob, at = _parse_log10(text, at)
        if not log10_prob <= (MAX_LOG10 if allow_positive else 0.0):
            return OTHER_LINE, line, row
        for column in range(words.shape[1]):
            at = skip_blanks(text, at)
            if text[at] == LINE_FEED:
                return OTHER_LINE, line, row
            word, at = intern_word(table, text, at)
            if word < 0:
                return WORDS_FULL if word == TABLE_FULL else OTHER_LINE, line, row
            words[row, column] = word
        at = skip_blanks(text, at)
        log10_backoff = 0.0
        if text[at] != LINE_FEED:
            log10_backoff, at = _parse_log10(text, at)
            at = skip_blanks(text, at)
        if text[at] != LINE_FEED or not log10_backoff <= MAX_LOG10:
            return OTHER_LINE, line, row
        log10_probs[row], log10_backoffs[row] = log10_prob, log10_backoff
        at += 1
        row += 1
    return END_OF_TEXT, at, row


@inline
def _parse_log10(text: Bytes, start: int) -> tuple[float, int]:
    """Like `parse_number`, with every spelling of minus infinity read as `LOG_ZERO`."""
    value, end = parse_number(text, start)
    if np.isnan(value):
        length = 0
        while length < 9 and text[start + length] | _LOWER_CASE == _MINUS_INFINITY[length]:
            length += 1
        if (length == 4 or length == 9) and is_separator(text[start + length]):
            return LOG_ZERO, start + length
    return LOG_ZERO if value < -MAX_LOG10 else value, end

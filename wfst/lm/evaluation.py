"""Perplexity and its companions, for any grammar."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, field

import numpy as np

from wfst.arrays import Bools, Doubles, Ints, Longs, freeze_fields
from wfst.errors import counted
from wfst.files import StrPath
from wfst.files.writing import atomic_file
from wfst.fst.symbols import SENTENCE_START, UNKNOWN
from wfst.lm.grammar import LOG_ZERO, Forced, Grammar, check_forced, check_grammar
from wfst.lm.vocabulary import case_hint
from wfst.progress import logger, stage
from wfst.text.corpus import END, Corpus, Text, as_corpus
from wfst.text.words import checked_words


@dataclass(frozen=True, eq=False, kw_only=True)
class Evaluation:
    """How well a grammar predicts a text. A figure that has no finite value is None."""

    sentences: int
    tokens: int  #: Words and sentence ends, less any context cues.
    oovs: int  #: Tokens that the grammar lacks, and any `<unk>` in the text.
    oov_rate: float  #: As a share of the words.
    impossible: int  #: Known tokens that have no probability here. No perplexity includes them.
    log10_prob: float  #: Of the tokens that are neither OOVs nor impossible.
    entropy: float | None  #: In bits for each of those tokens.
    perplexity: float | None
    perplexity_with_oov: float | None  #: With each OOV scored as the unknown word.
    hits: tuple[int, ...] | None  #: How many scored tokens matched a 1-gram, a 2-gram...
    #: Per sentence: its part of `log10_prob`, `oovs` and `impossible`.
    sentence_log10_probs: Doubles = field(repr=False)
    sentence_oovs: Longs = field(repr=False)
    sentence_impossible: Longs = field(repr=False)

    def __post_init__(self) -> None:
        freeze_fields(self)


def evaluate(
    grammar: Grammar,
    text: Text,
    *,
    cues: Iterable[str] = (),
    force_backoff: Forced | None = None,
    force_backoff_unk: Forced | None = None,
) -> Evaluation:
    """Score `text`. The options are those of `wfst lm eval`."""
    check_grammar(grammar)
    check_forced(force_backoff, force_backoff_unk)
    corpus, cues = as_corpus(text), checked_words(cues, "the list of context cues")
    forced = dict.fromkeys([SENTENCE_START, *cues], force_backoff) if force_backoff else {}
    if force_backoff_unk:
        forced[UNKNOWN] = force_backoff_unk
    with stage("Scoring"):
        log10_probs, known, orders, highest_order = grammar.score_tokens(corpus, forced)

    is_token = corpus.renumbered([word not in cues for word in corpus.vocabulary], True) > 0
    is_possible = log10_probs > LOG_ZERO
    oovs, scored = is_token & ~known, is_token & known & is_possible
    impossible = is_token & known & ~is_possible
    starts = np.append(0, np.flatnonzero(corpus.tokens == END)[:-1] + 1)
    tokens, oov_count = int(is_token.sum()), int(oovs.sum())
    oov_rate = oov_count / max(1, tokens - len(starts))
    if oov_rate > 0.5:
        hint = case_hint(corpus.vocabulary, set(grammar.vocabulary))
        logger.warning("%.0f%% of the words are outside the grammar.%s", 100 * oov_rate, hint)
    if impossible.any():
        logger.warning(
            "the grammar gives %s no probability, so the true perplexity is infinite. The figures "
            "leave them out, and cannot be compared with another grammar's.",
            counted(int(impossible.sum()), "token"),
        )
    perplexity = _perplexity(log10_probs, scored)
    return Evaluation(
        sentences=len(starts),
        tokens=tokens,
        oovs=oov_count,
        oov_rate=oov_rate,
        impossible=int(impossible.sum()),
        log10_prob=float(log10_probs[scored].sum()),
        entropy=math.log2(perplexity) if perplexity else None,
        perplexity=perplexity,
        perplexity_with_oov=(
            _perplexity(log10_probs, scored | oovs & is_possible)
            if is_possible[oovs].any() or not oov_count
            else None
        ),
        hits=None if orders is None else _hits(orders[scored], highest_order),
        sentence_log10_probs=np.add.reduceat(np.where(scored, log10_probs, 0), starts),
        sentence_oovs=np.add.reduceat(oovs, starts, dtype=np.int64),
        sentence_impossible=np.add.reduceat(impossible, starts, dtype=np.int64),
    )


def _hits(orders: Ints, highest: int) -> tuple[int, ...]:
    return tuple(np.bincount(orders, minlength=highest + 1)[1:].tolist())


def _perplexity(log10_probs: Doubles, chosen: Bools) -> float | None:
    return 10 ** -float(log10_probs[chosen].mean()) if chosen.any() else None


def write_sentence_scores(result: Evaluation, corpus: Corpus, path: StrPath) -> None:
    """Write a tab-separated table with a row for each sentence."""
    columns = (result.sentence_log10_probs, result.sentence_oovs, result.sentence_impossible)
    with atomic_file(path) as stream:
        stream.write(b"log10_prob\twords\toovs\timpossible\tsentence\n")
        for words, score, oovs, impossible in zip(corpus, *columns, strict=True):
            row = f"{score:.6f}\t{len(words)}\t{oovs}\t{impossible}\t<s> {' '.join(words)} </s>\n"
            stream.write(row.encode())


def log10_likelihood(grammar: Grammar, corpus: Corpus) -> float:
    """Return the score of the tokens that have a probability, to choose among like grammars."""
    log10_probs = grammar.score_tokens(corpus).log10_probs
    return float(log10_probs[log10_probs > LOG_ZERO].sum())

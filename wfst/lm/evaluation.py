"""Perplexity, OOV rate and n-gram hits, for any grammar."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, field

import numpy as np

from wfst.arrays import Bools, Doubles, Ints, Longs, freeze_fields
from wfst.errors import counted
from wfst.files import StrPath
from wfst.files.writing import atomic_file
from wfst.fst.symbols import SENTENCE_START, UNKNOWN
from wfst.lm.acceptor import AcceptorGrammar, with_epsilons_as
from wfst.lm.grammar import LOG_ZERO, Forced, Grammar, check_forced, check_grammar
from wfst.lm.hybrid.model import HybridGrammar
from wfst.lm.ngram.model import NgramModel
from wfst.lm.vocabulary import case_hint
from wfst.progress import logger, stage
from wfst.public import public
from wfst.spellings import spelled_like
from wfst.text.corpus import END, Corpus, Text, as_corpus
from wfst.text.words import checked_words


@dataclass(frozen=True, eq=False, kw_only=True)
class Evaluation:
    """How well a grammar predicts a text. A figure that has no finite value is None.

    Attributes:
        sentences: The number of sentences.
        tokens: Words and sentence ends, less any context cues.
        oovs: Tokens that the grammar lacks, and any `<unk>` in the text.
        oov_rate: `oovs` as a share of the words.
        impossible: Known tokens with no probability in their context: SRILM's zeroprobs. No
            perplexity includes them.
        log10_prob: The log10 probability of the tokens that are neither OOVs nor impossible.
        entropy: The cross-entropy of those tokens, in bits for each.
        perplexity: Their perplexity: SRILM's `ppl`, and KenLM's "excluding OOVs".
        perplexity_with_oov: With each OOV scored as the unknown word: KenLM's "including OOVs".
        trained_unk: Whether the grammar learned `<unk>` from text. If not, what an OOV costs is
            arbitrary, and `perplexity_with_oov` compares with no other grammar's. None if the
            grammar does not show.
        hits: How many scored tokens matched a unigram, a bigram and so on. None if the grammar is
            no n-gram.
        sentence_log10_probs: Each sentence's part of `log10_prob`.
        sentence_oovs: Each sentence's part of `oovs`.
        sentence_impossible: Each sentence's part of `impossible`.
    """

    sentences: int
    tokens: int
    oovs: int
    oov_rate: float
    impossible: int
    log10_prob: float
    entropy: float | None
    perplexity: float | None
    perplexity_with_oov: float | None
    trained_unk: bool | None = None
    hits: tuple[int, ...] | None
    sentence_log10_probs: Doubles = field(repr=False)
    sentence_oovs: Longs = field(repr=False)
    sentence_impossible: Longs = field(repr=False)

    def __post_init__(self) -> None:
        freeze_fields(self)


@public
def evaluate(
    grammar: Grammar,
    text: Text,
    *,
    cues: Iterable[str] = (),
    force_backoff: Forced | None = None,
    force_backoff_unk: Forced | None = None,
    epsilon_backoff: bool | None = None,
) -> Evaluation:
    """Compute a text's perplexity, as SRILM's `ngram -ppl` and KenLM's `query` do.

    A figure that cannot be compared with another grammar's gets a warning.

    Args:
        grammar: A grammar of any kind.
        text: A corpus, or lists of words.
        cues: Context cues: words that may be in a history, but are not scored.
        force_backoff: Cut an n-gram's histories at `<s>` and the cues.
        force_backoff_unk: Cut them at `<unk>`.
        epsilon_backoff: Whether an acceptor's epsilon arcs are back-off arcs, taken only for a
            word that has no arc of its own. If not, all paths are summed. So they are by default,
            with a warning if the acceptor is shaped like an n-gram.

    Returns:
        The perplexity, with the OOV rate and the n-gram hits.

    Raises:
        InputError: The text has no words, or an option does not suit the grammar.

    Example:
        >>> grammar = wfst.train_word_pair([["go", "left"], ["go", "right"]])
        >>> result = wfst.evaluate(grammar, [["go", "left"]])
        >>> result.tokens, result.oovs, round(result.perplexity, 2)  # The cube root of 2.
        (3, 0, 1.26)
    """
    check_grammar(grammar)
    check_forced(force_backoff, force_backoff_unk)
    corpus, cues = as_corpus(text), checked_words(cues, "the list of context cues")
    grammar = with_epsilons_as(grammar, epsilon_backoff)
    cues = set(spelled_like(list(cues), corpus.vocabulary)) if cues else cues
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
    _warn_of_incomparables(grammar, int(impossible.sum()), log10_probs[oovs & is_possible])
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
        trained_unk=_has_trained_unk(grammar),
        hits=None if orders is None else _hits(orders[scored], highest_order),
        sentence_log10_probs=np.add.reduceat(np.where(scored, log10_probs, 0), starts),
        sentence_oovs=np.add.reduceat(oovs, starts, dtype=np.int64),
        sentence_impossible=np.add.reduceat(impossible, starts, dtype=np.int64),
    )


def _warn_of_incomparables(grammar: Grammar, impossible: int, oov_log10_probs: Doubles) -> None:
    if impossible:
        logger.warning(
            "the grammar gives %s no probability, so the true perplexity is infinite. The figures "
            "leave them out, and cannot be compared with another grammar's.",
            counted(impossible, "token"),
        )
    if isinstance(grammar, AcceptorGrammar) and grammar.is_unweighted:
        logger.warning(
            "the acceptor has no weights, so every sentence in it has probability 1. Its "
            "perplexity cannot be compared with another grammar's."
        )
    if not len(oov_log10_probs) or _has_trained_unk(grammar) is not False:
        return
    # An n-gram's untrained <unk> is usually as rare as the rarest word, which flatters nobody.
    odds = 10 ** -float(oov_log10_probs.mean())
    if isinstance(grammar, HybridGrammar) or odds < len(grammar.vocabulary) / 2:
        logger.warning(
            "perplexity_with_oov cannot be compared with another grammar's: this one never saw "
            "<unk> in training, and gives an OOV an arbitrary probability, about 1 in %s. Compare "
            "the perplexity without OOVs, or train both with the same `min_count=2`.",
            f"{odds:,.0f}",
        )


def _has_trained_unk(grammar: Grammar) -> bool | None:
    """Whether `<unk>` was in the training text: if so, it follows some word in an n-gram."""
    if isinstance(grammar, HybridGrammar):
        model, shortest = grammar.word_part, 3
    elif isinstance(grammar, NgramModel):
        model, shortest = grammar, 2
    else:
        return None
    if model.order < shortest:
        return None
    return bool((model.trie.words[model.nodes(shortest)] == model.unknown).any())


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

"""The unigram probabilities of a grammar that has them."""

from wfst.errors import InputError
from wfst.fst.symbols import SENTENCE_START
from wfst.lm.grammar import LOG_ZERO, Grammar
from wfst.lm.ngram.model import NgramModel
from wfst.lm.ngram.trie import from_log10
from wfst.lm.word_pair.model import WordPairGrammar
from wfst.progress import logger
from wfst.spellings import ByWord


def unigram_probabilities(grammar: Grammar) -> ByWord[float]:
    """Return the probability of each word that has one, `</s>` included."""
    if isinstance(grammar, WordPairGrammar):
        grammar = grammar.bigram
    elif not isinstance(grammar, NgramModel):
        raise InputError(f"{grammar!r} has no unigram probabilities. Give an ARPA model.")
    elif grammar.order > 1:
        logger.warning(
            "using the unigrams of a model of order %d. With Kneser-Ney these are not word "
            "frequencies: for those, train with `order=1`.",
            grammar.order,
        )
    logs = grammar.trie.log10_probs[grammar.nodes(1)]
    rows = zip(grammar.vocabulary, logs.tolist(), from_log10(logs).tolist(), strict=True)
    return ByWord((word, p) for word, log, p in rows if log > LOG_ZERO and word != SENTENCE_START)

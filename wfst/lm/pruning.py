"""Prune any grammar that can be pruned."""

from wfst.errors import InputError
from wfst.lm.grammar import Grammar
from wfst.lm.hybrid.model import HybridGrammar
from wfst.lm.hybrid.projection import prune_hybrid
from wfst.lm.ngram.model import as_ngram
from wfst.lm.ngram.operations.entropy_pruning import prune_together
from wfst.progress import stage
from wfst.public import public


@public
def prune(model: Grammar, *, threshold: float | None = None, size: int | None = None) -> Grammar:
    """Remove the n-grams whose loss changes an n-gram or hybrid model least, and renormalise.

    Give either `threshold`, the relative rise in perplexity below which an n-gram goes, or `size`,
    the n-grams to keep, unigrams included. Unigrams always stay. So do the context and the suffix
    of each n-gram that stays, which KenLM needs.
    """
    if (threshold is None) == (size is None):
        raise InputError("give either --threshold or --size.")
    if threshold is not None and not threshold >= 0:
        raise InputError("--threshold must be 0 or more.")
    with stage("Pruning"):
        if isinstance(model, HybridGrammar):
            return prune_hybrid(model, threshold, size)
        return prune_together([(as_ngram(model, "pruned"), None)], threshold, size)[0]

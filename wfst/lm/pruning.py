"""Entropy pruning of an n-gram model or a hybrid grammar."""

from dataclasses import replace

from wfst.errors import InputError
from wfst.lm.grammar import Grammar
from wfst.lm.hybrid.mixture import first_alone
from wfst.lm.hybrid.model import HybridGrammar
from wfst.lm.ngram.model import as_ngram
from wfst.lm.ngram.operations.entropy_pruning import prune_together
from wfst.progress import stage
from wfst.public import public


@public
def prune(model: Grammar, *, threshold: float | None = None, size: int | None = None) -> Grammar:
    """Prune a model by relative entropy, as SRILM's `ngram -prune` does, and renormalise it.

    Give either `threshold` or `size`. Unigrams always stay. So do the context and the suffix of
    each n-gram that stays, which KenLM needs.

    Args:
        model: An n-gram model or a hybrid grammar.
        threshold: An n-gram goes if its loss would raise the perplexity by less than this share,
            such as 1e-8.
        size: How many n-grams to keep, unigrams included.

    Returns:
        A smaller grammar of the same kind.

    Raises:
        InputError: The grammar is of another kind, both limits or neither are given, or `size` is
            below the n-grams that always stay.

    Example:
        >>> model = wfst.train_ngram([["go", "left"], ["go", "right"]], smoothing="witten-bell")
        >>> model.counts
        (6, 5, 4)
        >>> sum(wfst.prune(model, size=8).counts)
        8
    """
    if (threshold is None) == (size is None):
        raise InputError("give either `threshold` or `size`.")
    if threshold is not None and not threshold >= 0:
        raise InputError("`threshold` must be 0 or more.")
    with stage("Pruning"):
        if isinstance(model, HybridGrammar):
            return _prune_hybrid(first_alone(model, "the pruned grammar"), threshold, size)
        return prune_together([(as_ngram(model, "pruned"), None)], threshold, size)[0]


def _prune_hybrid(
    grammar: HybridGrammar, threshold: float | None, size: int | None
) -> HybridGrammar:
    """Prune the class n-grams and the word n-grams by one measure. Every word keeps its classes."""
    count = len(grammar.structure.independent)
    tables = grammar.class_parts[count:]
    fixed = sum(sum(table.counts) for table in tables)
    models = [(part, None) for part in grammar.class_parts[:count]]
    *ngrams, words = prune_together(
        [*models, (grammar.word_part, grammar.class_symbols.tolist())], threshold, size, fixed
    )
    return replace(grammar, class_parts=(*ngrams, *tables), word_part=words, origins=())

"""The first-pass model of a day (Martins et al. 2010, section 3.3)."""

from wfst.adapt.index import DocumentIndex
from wfst.adapt.mixtures import CONFIDENCE, Adaptation, Recognized, confident_weights
from wfst.adapt.vocabulary import ranked_words, select_vocabulary
from wfst.errors import InputError
from wfst.lm.ngram.operations.mixture import mix
from wfst.lm.ngram.training.in_memory import train_ngram
from wfst.lm.pruning import prune
from wfst.progress import logger
from wfst.public import public
from wfst.text.corpus import Text, as_corpus
from wfst.text.respelling import corpora_alike
from wfst.text.tagged import TaggedCorpus


@public
def daily_model(
    general: Text,
    in_domain: Text,
    index: DocumentIndex,
    date: str,
    *,
    days: int = 7,
    size: int = 57_000,
    tagged: TaggedCorpus | None = None,
    order: int = 4,
    recognized: Recognized | None = None,
    confidence: float = CONFIDENCE,
    threshold: float = 1e-9,
) -> Adaptation:
    """Build a day's n-gram model from two texts and the latest documents.

    It chooses a vocabulary, trains a model of each source, interpolates the three and prunes.

    Args:
        general: The large background text.
        in_domain: Text like the speech to come, such as transcripts.
        index: The dated documents.
        date: The day, such as `2010-03-08`.
        days: How many days of documents to take, ending with `date`.
        size: The number of words in the vocabulary.
        tagged: Text with the factor `pos`, to choose the words by class.
        order: The general model's order. The other two are at most trigrams.
        recognized: Utterances as (word, confidence) pairs, such as `read_ctm`'s values, on which EM
            finds the interpolation weights. Without them the weights are equal.
        confidence: Only the recognised words above this confidence count.
        threshold: The threshold of entropy pruning. 0 prunes nothing.

    Returns:
        The model, its three weights and the documents that were used.

    Raises:
        InputError: No document is of those days, or no recognised word is confident enough.
    """
    if not (documents := index.window(date, days)):
        dates = sorted(filter(None, index.dates))
        known = f"Its dates run from {dates[0]} to {dates[-1]}." if dates else "None has a date."
        raise InputError(f"the index has no document of the {days} days up to {date}. {known}")
    if size < 1 or not threshold >= 0:
        raise InputError("`size` must be at least 1, and `threshold` 0 or more.")
    texts = corpora_alike([as_corpus(general), as_corpus(in_domain), index.text(documents)])
    if tagged is None:
        words = ranked_words(texts)[:size]
    else:
        words = select_vocabulary(texts, size, tagged=tagged, in_domain=texts[1])
    models = [train_ngram(texts[0], order=order, vocabulary=words)]
    for text in texts[1:]:
        models.append(
            train_ngram(text, order=min(order, 3), smoothing="absolute", vocabulary=words)
        )
    if recognized is None:
        logger.warning("there is no recognised text to find the weights on, so they are equal.")
    weights = (
        [1 / 3] * 3 if recognized is None else confident_weights(models, recognized, confidence)
    )
    mixed = mix(models, weights)
    model = prune(mixed, threshold=threshold) if threshold else mixed
    return Adaptation(model=model, weights=tuple(weights), documents=tuple(documents))

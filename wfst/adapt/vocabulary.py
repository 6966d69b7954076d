"""Choose a vocabulary from several corpora, and study what it misses (Martins et al. 2010)."""

from collections import Counter
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from wfst.adapt.morphology import OPEN_CLASSES, OTHERS, VERBS, Morphology
from wfst.errors import InputError
from wfst.fst.symbols import UNKNOWN
from wfst.lm.vocabulary import case_hint
from wfst.progress import logger, stage
from wfst.public import public
from wfst.text.corpus import END, Corpus, Text, as_corpus
from wfst.text.respelling import corpora_alike, corpus_like
from wfst.text.tagged import TaggedCorpus
from wfst.text.words import checked_words


def ranked_words(corpora: Sequence[Corpus]) -> list[str]:
    """Return every word by its mean Witten-Bell frequency (equation 3.1), then alphabetically."""
    words = sorted({word for corpus in corpora for word in corpus.vocabulary} - {UNKNOWN})
    numbers, means = dict(zip(words, range(len(words)), strict=True)), np.zeros(len(words))
    for corpus in corpora:
        is_word = np.array([word != UNKNOWN for word in corpus.vocabulary])
        counts = corpus.word_counts()[is_word]
        # An unseen word's smoothed count stays below that of any seen word.
        smoothed = np.full(len(words), min(len(counts) / max(1, len(words) - len(counts)), 0.5))
        smoothed[[numbers[word] for word in corpus.vocabulary if word != UNKNOWN]] = counts
        means += smoothed / max(1, counts.sum() + len(counts))
    return [words[number] for number in np.argsort(-means, kind="stable").tolist()]


@public
def select_vocabulary(
    corpora: Sequence[Text],
    size: int,
    *,
    tagged: TaggedCorpus | None = None,
    in_domain: Text | None = None,
) -> list[str]:
    """Choose a vocabulary from several corpora, by frequency or by word class.

    Args:
        corpora: The texts.
        size: The number of words to choose.
        tagged: Text with the factor `pos`, from which word classes are learnt. With it, the corpora
            have equal weight, function words are all kept, and the open classes share the rest.
            Without, the commonest words of all the text are chosen.
        in_domain: The text whose distinct words give each class's share. By default the first.

    Returns:
        `size` words, or all that there are, the most frequent first.

    Raises:
        InputError: There is no corpus, `size` is below 1, or `in_domain` comes without `tagged`.

    Example:
        >>> wfst.select_vocabulary([[["go", "go", "stop"]], [["stop", "go", "now"]]], 2)
        ['go', 'stop']
    """
    if isinstance(corpora, Corpus | str) or not corpora or size < 1:
        raise InputError("a vocabulary needs a list of corpora, and a size of at least 1.")
    if in_domain is not None and tagged is None:
        raise InputError("an in-domain text sets the word classes' shares, so it needs `tagged`.")
    texts = corpora_alike(list(map(as_corpus, corpora)))
    with stage("Selecting the vocabulary"):
        if tagged is None:
            counts: Counter[str] = Counter()
            for text in texts:
                counts.update(dict(zip(text.vocabulary, text.word_counts().tolist(), strict=True)))
            del counts[UNKNOWN]
            return sorted(counts, key=lambda word: (-counts[word], word))[:size]
        domain = texts[0] if in_domain is None else as_corpus(in_domain)
        return by_quota(ranked_words(texts), size, Morphology(tagged), domain.vocabulary)


def by_quota(
    ranked: list[str], size: int, morphology: Morphology, domain: Iterable[str]
) -> list[str]:
    """Choose `size` words: the function words, then each open class's share of the rest."""
    members: dict[str, list[str]] = {name: [] for name in (*OPEN_CLASSES, OTHERS)}
    for word in ranked:
        for name in morphology.classes(word):
            members[name].append(word)
    shares = Counter(name for word in domain for name in morphology.classes(word) if name != OTHERS)
    chosen, taken = set(members[OTHERS][:size]), dict.fromkeys(shares, 0)
    # A word of several classes counts in each, so a round can leave room for another.
    while len(chosen) < size and (left := [n for n in shares if taken[n] < len(members[n])]):
        room, total = size - len(chosen), sum(shares[name] for name in left)
        for name in sorted(left, key=lambda name: -shares[name]):
            quota = min(max(1, room * shares[name] // total), size - len(chosen))
            chosen.update(members[name][taken[name] : taken[name] + quota])
            taken[name] += quota
    chosen.update([word for word in ranked if word not in chosen][: size - len(chosen)])
    return [word for word in ranked if word in chosen]


def inflected_forms(
    story: Iterable[str], words: Iterable[str], morphology: Morphology
) -> list[str]:
    """Return those of `words` that are forms of the verbs of `story`."""
    lemmas = {lemma for word in story for lemma in morphology.lemmas(word)}
    return morphology.forms(lemmas, words)


@public
def verb_forms(story: Text, words: Iterable[str], tagged: TaggedCorpus) -> list[str]:
    """Find the inflected forms of a story's verbs among some words.

    Args:
        story: The text whose verbs are to be expanded.
        words: The candidates.
        tagged: Text with the factors `pos` and `lemma`. Other words are judged by their endings.

    Returns:
        Those of `words` that share a lemma with a verb of the story, sorted.

    Raises:
        InputError: `tagged` lacks one of the two factors.
    """
    morphology = Morphology(tagged)
    if not morphology.has_lemmas:
        raise InputError("the tagged text has no lemmas, so verbs cannot be expanded.")
    candidates = sorted(checked_words(words, "the word list"))
    return inflected_forms(as_corpus(story).vocabulary, candidates, morphology)


@public
def oov_analysis(
    vocabulary: Iterable[str], text: Text, *, tagged: TaggedCorpus | None = None
) -> dict[str, Any]:
    """Measure how much of a text is out of vocabulary (OOV), and in which word classes.

    Args:
        vocabulary: The known words.
        text: The text to measure.
        tagged: Text with the factor `pos`, and perhaps `lemma`, from which word classes are learnt.

    Returns:
        What `wfst adapt oov --json` prints. It has `words`, `oovs`, `oov_rate` from 0 to 1,
        `oov_types` and the `commonest`, and with `tagged` the shares of the `classes`.

    Raises:
        InputError: The text is empty, or `tagged` has no parts of speech.
    """
    known = checked_words(vocabulary, "the vocabulary")
    corpus = corpus_like(as_corpus(text), known)
    counts = dict(zip(corpus.vocabulary, corpus.word_counts().tolist(), strict=True))
    missed = Counter({word: count for word, count in counts.items() if word not in known})
    words, oovs = sum(counts.values()), missed.total()
    if hint := case_hint(corpus.vocabulary, known):
        logger.warning("most words are outside the vocabulary.%s", hint)
    facts: dict[str, Any] = {"words": words, "oovs": oovs, "oov_rate": oovs / words}
    facts |= {"oov_types": len(missed), "commonest": [word for word, _ in missed.most_common(10)]}
    if tagged is None:
        return facts
    morphology, facts["classes"] = Morphology(tagged), {}
    kinds = {word: morphology.classes(word)[0] for word in counts}
    for name in (*OPEN_CLASSES, OTHERS):
        total, lost = (sum(n for w, n in c.items() if kinds[w] == name) for c in (counts, missed))
        shares = {"share_of_words": total / words, "share_of_oovs": lost / max(1, oovs)}
        facts["classes"][name] = {"oovs": lost, **shares}
    if morphology.has_lemmas and (verbs := [word for word in missed if kinds[word] == VERBS]):
        inflections = sum(map(missed.__getitem__, inflected_forms(known, verbs, morphology)))
        facts["verb_oovs_of_known_lemmas"] = inflections / facts["classes"][VERBS]["oovs"]
    return facts


@public
def vocabulary_growth(text: Text, *, test: Text | None = None) -> dict[str, list[dict[str, Any]]]:
    """Measure how a text's vocabulary grows, and how the OOV rate falls with its size.

    Args:
        text: The training text.
        test: The text whose OOV rate is measured. By default `text` itself.

    Returns:
        Two curves, with points at 1, 2 and 5 times each power of ten. `growth` has the `distinct`
        words among the first so many `words`. `coverage` has the `oov_rate` under the `size`
        commonest words.

    Raises:
        InputError: A text is empty.
    """
    corpus = as_corpus(text)
    tokens, held_out = (
        corpus.tokens[corpus.tokens != END],
        corpus if test is None else corpus_like(as_corpus(test), corpus.vocabulary),
    )
    firsts = np.sort(np.unique(tokens, return_index=True)[1])
    counts = dict(zip(held_out.vocabulary, held_out.word_counts().tolist(), strict=True))
    ranked = select_vocabulary([corpus], len(corpus.vocabulary))
    covered = np.cumsum([0, *(counts.get(word, 0) for word in ranked)]) / sum(counts.values())
    return {
        "growth": [
            {"words": n, "distinct": int(firsts.searchsorted(n))} for n in _steps(len(tokens))
        ],
        "coverage": [{"size": n, "oov_rate": 1 - float(covered[n])} for n in _steps(len(ranked))],
    }


def _steps(last: int) -> list[int]:
    steps = (digit * 10**power for power in range(1, 12) for digit in (1, 2, 5))
    return [*(step for step in steps if step < last), last]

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
        # What is kept for unseen words may not lift one above a word that was seen.
        own = np.full(len(words), min(len(counts) / max(1, len(words) - len(counts)), 0.5))
        own[[numbers[word] for word in corpus.vocabulary if word != UNKNOWN]] = counts
        means += own / max(1, counts.sum() + len(counts))
    return [words[number] for number in np.argsort(-means, kind="stable").tolist()]


@public
def select_vocabulary(
    corpora: Sequence[Text],
    size: int,
    *,
    tagged: TaggedCorpus | None = None,
    in_domain: Text | None = None,
) -> list[str]:
    """Return `size` words, or all that there are, the most frequent first.

    With `tagged` text to learn word classes from, each class gets the share that it has among the
    words of `in_domain`, by default the first corpus. Without, the choice is by plain frequency.
    """
    if isinstance(corpora, Corpus | str) or not corpora or size < 1:
        raise InputError("a vocabulary needs a list of corpora, and a size of at least 1.")
    if in_domain is not None and tagged is None:
        raise InputError("an in-domain text sets the word classes' shares, so it needs --tagged.")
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
    """Take the function words, then from each class its share of the room, until none is left."""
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
    """Return those of `words` that are forms of a story's verbs. `tagged` needs lemmas."""
    morphology = Morphology(tagged)
    if not morphology.has_lemmas:
        raise InputError("the tagged text has no lemmas, so verbs cannot be expanded.")
    candidates = sorted(checked_words(words, "the word list"))
    return inflected_forms(as_corpus(story).vocabulary, candidates, morphology)


@public
def oov_analysis(
    vocabulary: Iterable[str], text: Text, *, tagged: TaggedCorpus | None = None
) -> dict[str, Any]:
    """Return the text's OOV rate, from 0 to 1, and with `tagged` text each class's share."""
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
        own, lost = (sum(n for w, n in c.items() if kinds[w] == name) for c in (counts, missed))
        shares = {"share_of_words": own / words, "share_of_oovs": lost / max(1, oovs)}
        facts["classes"][name] = {"oovs": lost, **shares}
    if morphology.has_lemmas and (verbs := [word for word in missed if kinds[word] == VERBS]):
        inflections = sum(map(missed.__getitem__, inflected_forms(known, verbs, morphology)))
        facts["verb_oovs_of_known_lemmas"] = inflections / facts["classes"][VERBS]["oovs"]
    return facts


@public
def vocabulary_growth(text: Text, *, test: Text | None = None) -> dict[str, list[dict[str, Any]]]:
    """Return two curves, at 1, 2 and 5 times each power of ten.

    `growth` is the distinct words among the text's first so many. `coverage` is the OOV rate of
    `test`, or of the text itself, under its so many commonest words.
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

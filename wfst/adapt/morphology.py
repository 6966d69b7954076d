"""A word's broad classes and a verb's lemmas: from tagged text, or else by the word's ending."""

import os
import re
from collections import Counter, defaultdict
from collections.abc import Iterable
from functools import cached_property

import numpy as np

from wfst.errors import InputError
from wfst.spellings import folded
from wfst.text.corpus import END
from wfst.text.tagged import NO_VALUE, TaggedCorpus

#: The open classes of Martins et al. (2010). Every other word is a function word.
NAMES, VERBS, ADJECTIVES, ADVERBS = OPEN_CLASSES = ("names", "verbs", "adjectives", "adverbs")
OTHERS = "others"
#: How the tags of Universal Dependencies, TreeTagger and the Penn Treebank start.
_TAGS = {
    VERBS: r"V|AUX",
    ADJECTIVES: r"ADJ|JJ|A$|AQ",
    ADVERBS: r"ADV|R",
    NAMES: r"N|PROPN|X|SYM|INTJ",
}
_LONGEST_ENDING = 6

#: A class, and for a verb how its lemma is made: the letters to cut, and what to add.
_Guess = tuple[str, int, str]


class Morphology:
    """Word classes and lemmas, learnt from text with the factors `pos` and perhaps `lemma`."""

    def __init__(self, tagged: TaggedCorpus) -> None:
        if not isinstance(tagged, TaggedCorpus) or "pos" not in tagged.factors:
            raise InputError("the tagged text must come from read_tagged, with the factor pos.")
        self.has_lemmas = "lemma" in tagged.factors
        is_word = tagged.tags != END
        keys = tagged.corpus.tokens[is_word].astype(np.int64) << 32 | tagged.tags[is_word]
        keys, counts = np.unique(keys, return_counts=True)
        self._classes: dict[str, dict[str, None]] = defaultdict(dict)
        self._lemmas: dict[str, set[str]] = defaultdict(set)
        broad = {}
        for key in keys[np.argsort(-counts, kind="stable")].tolist():
            word = folded(tagged.corpus.vocabulary[key >> 32])
            tags = dict(zip(tagged.factors, tagged.tag_sets[key & 0xFFFFFFFF], strict=True))
            # A verb with a clitic has both their tags and lemmas, the verb's first.
            tag, lemma = (tags.get(f, NO_VALUE).split("+")[0] for f in ("pos", "lemma"))
            if tag not in broad:
                broad[tag] = next((c for c, p in _TAGS.items() if re.match(p, tag.upper())), OTHERS)
            self._classes[word][broad[tag]] = None
            if broad[tag] == VERBS and lemma != NO_VALUE:
                self._lemmas[word].add(folded(lemma))
        if set(broad.values()) == {OTHERS}:
            raise InputError(
                "no tag is a noun's, a verb's, an adjective's or an adverb's. Use the tags of "
                "Universal Dependencies: NOUN, PROPN, VERB, ADJ and ADV."
            )

    def classes(self, word: str) -> list[str]:
        """Return a word's classes, the commonest first."""
        return list(self._classes.get(folded(word)) or [self._guess(folded(word))[0]])

    def lemmas(self, word: str) -> set[str]:
        """Return the verbs of which a word is a form."""
        word = folded(word)
        if word in self._classes:
            return self._lemmas.get(word, set())
        kind, cut, added = self._guess(word)
        return {word[: len(word) - cut] + added} if kind == VERBS and self.has_lemmas else set()

    def forms(self, lemmas: set[str], words: Iterable[str]) -> list[str]:
        """Return those of `words` that are forms of these verbs."""
        # A guess changes only the ending, so most words are ruled out by how they start.
        starts = {lemma[:length] for lemma in lemmas for length in range(len(lemma) + 1)}
        return [
            word
            for word in words
            if ((lower := folded(word))[:-_LONGEST_ENDING] in starts or lower in self._lemmas)
            and not lemmas.isdisjoint(self.lemmas(word))
        ]

    def _guess(self, word: str) -> _Guess:
        for length in range(min(len(word) - 1, _LONGEST_ENDING), 0, -1):
            if guess := self._endings.get(word[-length:]):
                return guess
        return NAMES, 0, ""

    @cached_property
    def _endings(self) -> dict[str, _Guess]:
        """The commonest class and lemma rule of each ending that two or more words have."""
        votes: dict[str, Counter[_Guess]] = defaultdict(Counter)
        for word, classes in self._classes.items():
            if (kind := next(iter(classes))) == OTHERS:
                continue
            lemma = min(self._lemmas.get(word) or [word]) if kind == VERBS else word
            shared = len(os.path.commonprefix([word, lemma]))  # noqa: RUF071
            cut = len(word) - shared
            for length in range(max(cut, 1), min(len(word), _LONGEST_ENDING) + 1):
                votes[word[-length:]][kind, cut, lemma[shared:]] += 1
        return {end: n.most_common(1)[0][0] for end, n in votes.items() if n.total() > 1}

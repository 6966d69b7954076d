"""Lexicon statistics: homophones, look-alike words, and a word's entropy given its units."""

import math
from collections import defaultdict
from collections.abc import Hashable, Sequence
from typing import Any

from wfst.errors import InputError
from wfst.files import StrPath
from wfst.lexicon.model import Lexicon
from wfst.lexicon.phonetics.phone_sets import read_phone_table
from wfst.lexicon.phonetics.transcribing import (
    Units,
    parse_entries,
    transcriber,
    without_syllable_boundaries,
)
from wfst.lm.grammar import Grammar
from wfst.lm.unigram import unigram_probabilities
from wfst.progress import stage
from wfst.public import public

_GROUPS_SHOWN, _WORDS_SHOWN = 5, 12


@public
def lexicon_stats(
    lexicon: Lexicon,
    language: StrPath | None = None,
    *,
    unigram: Grammar | None = None,
    notation: str | None = None,
    skip_unknown: bool = False,
) -> dict[str, Any]:
    """Count a lexicon's units, homophones and look-alike words, and measure its ambiguity.

    Args:
        lexicon: The pronunciations.
        language: As for `transcribe`. The figures of syllables and visemes need it.
        unigram: A grammar whose unigram probabilities weight the words. By default they are equal.
        notation: `ipa` or the name of the language's phone set, if the lexicon does not show which.
        skip_unknown: Drop, with a warning, the entries that have a symbol of neither.

    Returns:
        What `wfst lexicon stats --json` prints. `bits` is the entropy of a word. `bits_sound`,
        `bits_sight` and `bits_both` are what is left of it given its phones, visyllables or both.

    Raises:
        InputError: A symbol is unknown in the language, or `unigram` has no word of the lexicon.
    """
    with stage("Comparing the words"):
        entries = list(lexicon)
        views: dict[str, list[tuple[str, ...]]] = {
            "phones": [without_syllable_boundaries(entry.phones) for entry in entries]
        }
        if language is not None:
            table = read_phone_table(language)
            parsed = parse_entries(lexicon, table, notation, skip_unknown)
            entries = [entry for entry, segments in zip(entries, parsed, strict=True) if segments]
            all_units: tuple[Units, ...] = ("phones", "syllables", "visemes", "visyllables")
            for units in all_units:
                units_of = transcriber(table, units)
                views[units] = [tuple(units_of(segments)) for segments in parsed if segments]
        words = [entry.word for entry in entries]
        probabilities = _joint_probabilities(
            words, [entry.probability for entry in entries], unigram
        )

        facts: dict[str, Any] = {"words": len(set(words)), "pronunciations": len(words)}
        facts |= {units: len({u for row in rows for u in row}) for units, rows in views.items()}
        facts["weighted_words"] = len({w for w, p in zip(words, probabilities, strict=True) if p})
        facts |= _shared_pronunciations("homophone", words, views["phones"])
        evidence: dict[str, Sequence[Hashable]] = {"": [()] * len(words), "_sound": views["phones"]}
        if language is not None:
            sight = views["visyllables"]
            facts |= _shared_pronunciations("look_alike", words, sight)
            merged = {phone: group for group in table.confusable for phone in group.split()}
            noisy = [tuple(merged.get(phone, phone) for phone in row) for row in views["phones"]]
            evidence |= {
                "_sight": sight,
                "_both": list(zip(views["phones"], sight, strict=True)),
                "_noisy_sound": noisy,
                "_noisy_both": list(zip(noisy, sight, strict=True)),
            }
        return facts | {
            f"bits{name}": _conditional_entropy(words, probabilities, observed)
            for name, observed in evidence.items()
        }


def look_alikes(visyllables: Lexicon) -> dict[str, Any]:
    """Return the figures of look-alike words, for a lexicon that is in visual units already."""
    words, units, _ = zip(*visyllables, strict=True)
    return _shared_pronunciations("look_alike", list(words), units)


def _joint_probabilities(
    words: list[str], weights: list[float], unigram: Grammar | None
) -> list[float]:
    """Return the joint probability of each entry's word and pronunciation."""
    priors = unigram_probabilities(unigram) if unigram else dict.fromkeys(words, 1.0)
    totals: dict[str, float] = defaultdict(float)
    for word, weight in zip(words, weights, strict=True):
        totals[word] += weight
    covered = sum(priors.get(word, 0) for word in totals)
    if not covered:
        raise InputError("the unigram has no word of the lexicon. Check their letter case.")
    pairs = zip(words, weights, strict=True)
    return [priors.get(word, 0) / covered * weight / totals[word] for word, weight in pairs]


def _shared_pronunciations(
    name: str, words: list[str], observed: Sequence[tuple[str, ...]]
) -> dict[str, Any]:
    """Count and list the groups of words that have the same `observed` units."""
    groups = defaultdict(set)
    for word, units in zip(words, observed, strict=True):
        groups[units].add(word)
    shared = sorted((g for g in groups.items() if len(g[1]) > 1), key=lambda g: (-len(g[1]), g[0]))
    return {
        f"{name}_words": len({word for _, group in shared for word in group}),
        f"{name}_groups": len(shared),
        f"largest_{name}_group": len(shared[0][1]) if shared else 1,
        f"{name}_examples": {
            " ".join(units): sorted(group)[:_WORDS_SHOWN] for units, group in shared[:_GROUPS_SHOWN]
        },
    }


def _conditional_entropy(
    words: list[str], probabilities: list[float], observed: Sequence[Hashable]
) -> float:
    """Return the entropy of the word, in bits, given each entry's `observed` units."""
    joint: dict[tuple[Hashable, str], float] = defaultdict(float)
    totals: dict[Hashable, float] = defaultdict(float)
    for word, probability, evidence in zip(words, probabilities, observed, strict=True):
        joint[evidence, word] += probability
        totals[evidence] += probability
    return float(
        sum(p * math.log2(totals[evidence] / p) for (evidence, _), p in joint.items() if p)
    )

"""Train a hybrid grammar from tagged text."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Literal, get_args

import numpy as np

from wfst.arrays import Ints
from wfst.errors import InputError, examples
from wfst.fst.symbols import SENTENCE_END, SENTENCE_START, UNKNOWN
from wfst.lm.hybrid.borrowed_classes import borrowed
from wfst.lm.hybrid.class_model import BEFORE_START, symbol
from wfst.lm.hybrid.derived_factors import with_words_as_tags
from wfst.lm.hybrid.model import HybridGrammar
from wfst.lm.hybrid.structure import (
    MAX_HISTORY,
    Dependent,
    Structure,
    Variable,
    named_structure,
)
from wfst.lm.hybrid.tagger import train_case_part, train_suffix_part
from wfst.lm.ngram.model import NgramModel
from wfst.lm.ngram.operations.weak_ngrams import choose_weight, weak_corrections
from wfst.lm.ngram.training.conditional import ABSENT, train_conditional
from wfst.lm.ngram.training.in_memory import train_part
from wfst.lm.ngram.training.settings import check_options, is_interpolated
from wfst.lm.ngram.training.smoothing import Smoothing
from wfst.lm.vocabulary import training_text
from wfst.progress import stage
from wfst.public import public
from wfst.text.corpus import END, Corpus
from wfst.text.tagged import TaggedCorpus, spelled_as

Borrowing = Literal["interpolate", "backoff", "normalized-backoff"]
MAX_WORD_HISTORY = 8


@dataclass(frozen=True)
class _Method:
    smoothing: Smoothing
    interpolated: bool

    def ngram(self, corpus: Corpus, order: int, symbols: Sequence[str] | None = None) -> NgramModel:
        return train_part(corpus, order, self.smoothing, self.interpolated, symbols)

    def table(self, symbols: list[str], events: Ints, kept: int = 0) -> NgramModel:
        return train_conditional(symbols, events, self.smoothing, self.interpolated, kept)


@public
def train_hybrid(
    tagged: TaggedCorpus,
    *,
    structure: str | Structure = "joint",
    history: int = 2,
    word_history: int = 1,
    smoothing: Smoothing = "kneser-ney",
    interpolate: bool | None = None,
    frequent: int = 0,
    vocabulary: Iterable[str] | None = None,
    top: int | None = None,
    min_count: int | None = None,
    borrow: TaggedCorpus | None = None,
    borrow_classes: Borrowing | None = None,
    borrow_words: bool = False,
    tune: TaggedCorpus | None = None,
) -> HybridGrammar:
    """Train a class-based grammar from tagged text. A class is a tuple of all its factors.

    Args:
        tagged: The training text, from `read_tagged` or `tag`.
        structure: `joint` is one n-gram over the classes. `factored` is an n-gram of the first
            factor, on which the others depend. Or a `Structure`, such as `select_structure`
            chooses.
        history: How many earlier classes predict a class, from 1 to 4.
        word_history: How many earlier words, with its class, predict a word, from 1 to 8.
        smoothing: As in `train_ngram`.
        interpolate: As in `train_ngram`.
        frequent: Give this many of the commonest words classes of their own. It needs `joint`.
        vocabulary: Keep only these words. Any word that is not kept becomes `<unk>`.
        top: Keep only this many of the commonest words.
        min_count: Keep only the words that occur this often.
        borrow: A larger text with the same tag set, for `borrow_classes` and `borrow_words`.
        borrow_classes: How its class n-grams are used: `interpolate` mixes them in, `backoff` takes
            their top order, and `normalized-backoff` also rescales that to the lower orders.
        borrow_words: Re-estimate the singleton word n-grams from it, as `retrain_weak` does.
        tune: Held-out text, for `borrow_words` and for `borrow_classes="interpolate"`.

    Returns:
        The grammar.

    Raises:
        InputError: The options do not fit together, or the texts have different factors or tags.
    """
    _check_kinds(tagged, borrow, tune)
    borrow, tune = (other and spelled_as(other, tagged) for other in (borrow, tune))
    _check(tagged, borrow, tune, borrow_classes, borrow_words)
    check_options(history + 1, smoothing, interpolate, ())
    if not 1 <= history <= MAX_HISTORY or not 1 <= word_history <= MAX_WORD_HISTORY or frequent < 0:
        raise InputError(
            f"`history` is from 1 to {MAX_HISTORY}, `word_history` from 1 to {MAX_WORD_HISTORY}, "
            "and `frequent` at least 0."
        )
    method = _Method(smoothing, is_interpolated(smoothing, interpolate))
    if frequent:
        if structure != "joint":
            raise InputError("`frequent` needs the joint structure.")
        ranks = np.argsort(-tagged.corpus.word_counts(), kind="stable")[:frequent]
        commonest = {tagged.corpus.vocabulary[word] for word in ranks} - {UNKNOWN}
        tagged = with_words_as_tags(tagged, commonest)
        borrow, tune = (other and with_words_as_tags(other, commonest) for other in (borrow, tune))
    if isinstance(structure, str):
        structure = named_structure(structure, tagged.factors)
    if set(structure.factors) != set(tagged.factors):
        raise InputError(f"the structure is for the factors {','.join(structure.factors)}.")

    with stage("Training the class model") as progress:
        parts = []
        for group in structure.independent:
            if borrow and borrow_classes:
                small, large = tagged.values(group), borrow.values(group)
                held_out = tune.values(group) if tune else None
                parts.append(
                    borrowed(borrow_classes, method.ngram, history + 1, small, large, held_out)
                )
            else:
                parts.append(method.ngram(tagged.values(group), history + 1))
        parts += [method.table(*_dependent_events(tagged, part)) for part in structure.dependent]
        progress.result = f"{len(tagged.tag_sets):,} classes"
    with stage("Training the word model"):
        chosen = training_text(tagged.corpus, vocabulary, top, min_count).vocabulary
        seen = {*tagged.corpus.vocabulary, SENTENCE_START, SENTENCE_END, UNKNOWN}
        symbols = [
            *(word for word in chosen if word in seen),
            *tagged.values(tagged.factors).vocabulary,
        ]
        events = _with_unknown(_word_events(tagged, symbols, word_history), symbols.index(UNKNOWN))
        grammar = HybridGrammar(
            factors=tagged.factors,
            structure=structure,
            classes=tagged.tag_sets,
            class_parts=tuple(parts),
            word_part=method.table(symbols, events, kept=1),
            suffix_part=train_suffix_part(tagged),
            case_part=train_case_part(tagged),
            feature_names=tagged.feature_names,
        )
    return (
        _with_borrowed_words(grammar, tagged, borrow, tune) if borrow and borrow_words else grammar
    )


def _check_kinds(tagged: TaggedCorpus, *others: TaggedCorpus | None) -> None:
    texts = [tagged, *(text for text in others if text is not None)]
    if not all(isinstance(text, TaggedCorpus) and text.factors == tagged.factors for text in texts):
        raise InputError("each text must come from read_tagged or tag, with the same factors.")


def _check(
    tagged: TaggedCorpus,
    borrow: TaggedCorpus | None,
    tune: TaggedCorpus | None,
    classes: Borrowing | None,
    words: bool,
) -> None:
    known = set(tagged.tag_sets)
    for option, text in (("`borrow`", borrow), ("`tune`", tune)):
        if text is not None:
            is_foreign = np.array([tags not in known for tags in text.tag_sets])
            if is_foreign[text.tags[text.tags != END]].mean() > 0.5:
                foreign = ["|".join(tags) for tags in text.tag_sets if tags not in known]
                raise InputError(
                    f"the text of {option} has another tag set: {examples(foreign)}\n"
                    "Tag it with a hybrid grammar of the training text."
                )
    if classes not in (None, *get_args(Borrowing)):
        raise InputError(f"`borrow_classes` must be one of {', '.join(get_args(Borrowing))}.")
    if (borrow is not None) != bool(classes or words):
        raise InputError("`borrow` goes with `borrow_classes`, `borrow_words` or both.")
    if (tune is not None) != (words or classes == "interpolate"):
        raise InputError("`tune` goes with `borrow_words` or `borrow_classes='interpolate'`.")


def lagged(tokens: Ints, lag: int, at_start: int, before_start: int) -> Ints:
    """Return, for each word of `tokens`, the token `lag` places before it in its sentence."""
    places = np.flatnonzero(tokens != END)
    sentence_starts = np.append(0, np.flatnonzero(tokens == END) + 1)
    depths = places - sentence_starts[sentence_starts.searchsorted(places, "right") - 1]
    earlier = tokens[np.maximum(places - lag, 0)]
    return np.select([depths >= lag, depths == lag - 1], [earlier, at_start], before_start).astype(
        np.int32
    )


def variable_column(tagged: TaggedCorpus, variable: Variable) -> tuple[list[str], Ints]:
    """Return a variable's values, and which of them it has at each word."""
    column = tagged.factors.index(variable.factor)
    values = [BEFORE_START, *sorted({tags[column] for tags in tagged.tag_sets})]
    numbers = np.array([*(values.index(tags[column]) for tags in tagged.tag_sets), END], np.int32)
    return values, lagged(numbers[tagged.tags], variable.lag, 0, 0)


def _dependent_events(tagged: TaggedCorpus, part: Dependent) -> tuple[list[str], Ints]:
    outcomes = tagged.values(part.factors)
    symbols, columns = list(outcomes.vocabulary), [outcomes.tokens[outcomes.tokens != END]]
    for variable in part.given:
        values, column = variable_column(tagged, variable)
        columns.insert(0, column + len(symbols))
        symbols += [symbol(variable, value) for value in values]
    return symbols, np.stack(columns, axis=1)


def _word_events(tagged: TaggedCorpus, symbols: Sequence[str], history: int) -> Ints:
    """Return a row of (earlier words..., class, word) for each word. A class may be `ABSENT`."""
    numbers = {name: number for number, name in enumerate(symbols)}
    classes = tagged.values(tagged.factors)
    words = tagged.corpus.renumbered(
        [numbers.get(w, numbers[UNKNOWN]) for w in tagged.corpus.vocabulary], END
    )
    class_tokens = classes.renumbered(
        [numbers.get(name, ABSENT) for name in classes.vocabulary], END
    )
    earlier = [lagged(words, lag, numbers[SENTENCE_START], ABSENT) for lag in range(history, 0, -1)]
    return np.stack([*earlier, class_tokens[words != END], words[words != END]], axis=1)


def _with_unknown(events: Ints, unknown: int) -> Ints:
    """If the text has no `<unk>`, count one in each class that has a word seen only once."""
    if (events[:, -1] == unknown).any():
        return events
    counts = np.bincount(events[:, -1])[events[:, -1]]
    classes = np.unique(events[counts == counts.min(), -2])
    added = np.full((len(classes), events.shape[1]), ABSENT, np.int32)
    added[:, -2], added[:, -1] = classes, unknown
    return np.concatenate([events, added])


def _with_borrowed_words(
    grammar: HybridGrammar, tagged: TaggedCorpus, large: TaggedCorpus, tune: TaggedCorpus | None
) -> HybridGrammar:
    part = grammar.word_part
    with stage("Retraining the weak word n-grams") as progress:
        events, large_events = (
            _word_events(t, part.vocabulary, part.order - 2) for t in (tagged, large)
        )
        corrected = weak_corrections(part, events, large_events, grammar.class_symbols.tolist())
        weight = choose_weight(
            lambda w: replace(grammar, word_part=corrected(w)), None, tune.corpus if tune else None
        )
        progress.result = f"weight {weight:g}"
    return replace(grammar, word_part=corrected(weight))

"""The lip-reading model: a visual lexicon and its HMMs, and each word's visual states."""

import math
from dataclasses import dataclass

import numpy as np

from wfst.arrays import offsets_of
from wfst.decode.second_pass.visual_costs import VisualStates
from wfst.errors import InputError, counted, examples
from wfst.fst.symbols import NEVER_WORDS, SENTENCE_END, SENTENCE_START, SymbolTable, is_unknown
from wfst.graph.acoustic.hmm.chains import chains_of
from wfst.graph.acoustic.hmm.hmm_set import HmmSet
from wfst.graph.acoustic.hmm.tying import table_silence
from wfst.lexicon.model import Lexicon, renamed
from wfst.lexicon.symbols import is_silence
from wfst.lm.vocabulary import case_hint
from wfst.progress import logger
from wfst.public import public

MAX_SHIFT_FRAMES = 25


@public
@dataclass(frozen=True, eq=False)
class VisualModel:
    """The lip-reading model of a second pass: a visual lexicon and its HMMs.

    The arguments are also its attributes.

    Args:
        lexicon: Each word's visyllables, or whatever other units `hmms` has.
        hmms: The visual HMMs, of which the context-independent ones are used.
        frame_rate: The video's frames in a second.
        asynchrony: How many seconds a word boundary in the video may lie from that in the audio.

    Raises:
        InputError: `frame_rate` is not above 0, or `asynchrony` is not from 0 to 25 frames.
    """

    lexicon: Lexicon
    hmms: HmmSet
    frame_rate: float = 25.0
    asynchrony: float = 0.08

    def __post_init__(self) -> None:
        if not isinstance(self.lexicon, Lexicon) or not isinstance(self.hmms, HmmSet):
            raise InputError("VisualModel takes what read_lexicon and read_hmms return, in order.")
        if not 0 < self.frame_rate < math.inf:
            raise InputError("`VisualModel.frame_rate` must be above 0.")
        if not 0 <= self.asynchrony * self.frame_rate <= MAX_SHIFT_FRAMES:
            raise InputError(
                f"`asynchrony` is in seconds, and must be from 0 to {MAX_SHIFT_FRAMES} frames."
            )

    def __repr__(self) -> str:
        words = counted(len(self.lexicon.words), "word")
        return f"<VisualModel of {words} at {self.frame_rate:g} frames a second>"


def visual_states_of(model: VisualModel, words: SymbolTable) -> VisualStates:
    """Look up the graph's `words` in the visual lexicon, and their units in its HMMs."""
    hmms, lexicon = model.hmms, renamed(model.lexicon, words, model.hmms.plain)
    entries = sorted((words[word], units) for word, units, _ in lexicon if words.get(word))
    lacking = {unit for _, units in entries for unit in units if unit not in hmms.plain}
    if unmodelled := sorted(unit for unit in lacking if not is_silence(unit)):
        raise InputError(
            "the visual model has no context-independent row for "
            f"{counted(len(unmodelled), 'unit')} of the visual lexicon: "
            f"{examples(unmodelled, most=20)}\nIts units are {examples(hmms.phones)}. "
            "Transcribe the lexicon into visyllables."
        )
    entries = [entry for entry in entries if lacking.isdisjoint(entry[1])]
    _report_missing_words(words, {label for label, _ in entries}, lexicon)
    unit_states = {unit: hmms.states_of(hmm).tolist() for unit, hmm in hmms.plain.items()}
    rows = [[state for unit in units for state in unit_states[unit]] for _, units in entries]
    counts = np.bincount([label for label, _ in entries], minlength=max(words.values()) + 1)
    return VisualStates(
        word_offsets=offsets_of(counts),
        offsets=offsets_of(np.array([len(row) for row in rows])),
        states=np.array([state for row in rows for state in row], np.int32),
        chains=chains_of(hmms, 1.0, 1.0),
        silence_columns=hmms.state_columns[unit_states.get(table_silence(hmms) or "", [])],
        shift=round(model.asynchrony * model.frame_rate),
    )


def _report_missing_words(words: SymbolTable, covered: set[int], lexicon: Lexicon) -> None:
    special = {*NEVER_WORDS, SENTENCE_START, SENTENCE_END}
    real = [word for word in words if word not in special and not word.startswith("#c:")]
    if missing := [w for w in real if words[w] not in covered and not is_unknown(w)]:
        summary = (
            f"the visual lexicon lacks {counted(len(missing), 'word')} of the graph: "
            f"{examples(missing)}.{case_hint(tuple(real), set(lexicon.words))}"
        )
        if not covered:
            raise InputError(summary)
        logger.warning("%s They get the mean likelihood of all visual states.", summary)

"""The tables and keys of a recipe, and the kind of value that each takes.

Most keys are the options of the command that does the same job, and have the same defaults.
"""

from enum import Enum
from typing import get_args

from wfst.decode.fusion.options import FusionMode
from wfst.graph.acoustic.ctc.topology import Topology
from wfst.graph.options import Backoff, Method
from wfst.graph.shapes import Shape
from wfst.lexicon.formats.layouts import LexiconFormat
from wfst.lm.ngram.training.smoothing import Smoothing
from wfst.lm.word_pair.model import Weights
from wfst.text.utterance_ids import TextFormat


class Value(Enum):
    """The kinds of value that a key may take, each as an error message describes it."""

    FLAG = "true or false"
    COUNT = "a whole number, 0 or more"
    COUNTS = "a whole number, or a list of them"
    NUMBER = "a number"
    NUMBER_OR_AUTO = 'a number, or "auto"'
    NAME = "a name in quotes"
    NAMES = "a list of names"
    SIZE = 'a size, such as "2G"'
    FILE = "a path in quotes"
    FILES = "a path in quotes, or a list of them"
    FLAG_OR_FILE = "true, false or a path in quotes"
    LANGUAGE = 'a language such as "pt-PT", or the path of a .toml file'
    STRUCTURE = '"joint", "factored" or the path of a file from `wfst lm select`'


#: A kind of value, or the names to choose from.
Keys = dict[str, Value | tuple[str, ...]]


def _all(value: Value, names: str) -> Keys:
    return dict.fromkeys(names.split(), value)


_TRAINED: Keys = {
    "text": Value.FILES,
    "vocab": Value.FILE,
    "lexicon": Value.FLAG,
    **_all(Value.COUNT, "top min_count"),
}
_SMOOTHED: Keys = {"smoothing": get_args(Smoothing), "interpolate": Value.FLAG}
_PRUNED: Keys = {"prune": Value.NUMBER, "prune_size": Value.COUNT}
#: The keys of each kind of grammar. One with a `path` or `from` is of the kind "file".
GRAMMARS: dict[str, Keys] = {
    "ngram": {
        **_TRAINED,
        **_SMOOTHED,
        **_PRUNED,
        **_all(Value.COUNT, "order katz_threshold vocab_type"),
        "cutoffs": Value.COUNTS,
        "oov_fraction": Value.NUMBER,
        "memory": Value.SIZE,
    },
    "word-pair": {**_TRAINED, "weights": get_args(Weights)},
    "hybrid": {
        **_TRAINED,
        **_SMOOTHED,
        **_PRUNED,
        **_all(Value.NAMES, "factors columns"),
        **_all(Value.COUNT, "history word_history frequent mix"),
        "auto": Value.FLAG,
        "structure": Value.STRUCTURE,
    },
    "file": {"path": Value.FILE, "order": Value.COUNT, **_PRUNED},
}
_GRAMMAR: Keys = {
    "kind": ("ngram", "word-pair", "hybrid"),
    **{key: value for keys in GRAMMARS.values() for key, value in keys.items()},
}
#: The tables that give the acoustic model, and the keys of an HMM model's two files.
MODELS, HMM_FILES = ("hmm", "ctc", "kaldi", "simulate"), ("tied_states", "transitions")
SPEECH: Keys = _all(Value.FILE, "scores video reference")

TOP: Keys = {"language": Value.LANGUAGE, **_all(Value.NAME, "encoding title")}
TABLES: dict[str, Keys] = {
    "text": {
        **_all(Value.FILES, "train dev test"),
        **_all(Value.FLAG, "normalize lowercase"),
        "format": get_args(TextFormat),
    },
    "lexicon": {
        **_all(Value.FILE, "path phone_lists pieces"),
        "format": get_args(LexiconFormat),
        "g2p": Value.FLAG_OR_FILE,
        **_all(Value.FLAG, "graphemic tokens transcribe skip_unknown skip_bad_lines"),
    },
    "extra": {
        **_SMOOTHED,
        "text": Value.FILES,
        "lexicon": Value.FILE,
        "weight": Value.NUMBER,
        "order": Value.COUNT,
        "cutoffs": Value.COUNTS,
    },
    "slots": {},  # Its keys are the slots' names, and each takes a file.
    "compile": {
        **_all(Value.FLAG, "position_dependent subwords push"),
        **_all(Value.NUMBER, "sil_prob max_missing"),
        **_all(Value.NAME, "sil_phone unk unk_phone"),
        **_all(Value.FILE, "phones words"),
        "backoff": get_args(Backoff),
        "method": get_args(Method),
    },
    "first": {**_GRAMMAR, "from": ("second",), "shape": get_args(Shape), "linear_top": Value.COUNT},
    "second": {**_GRAMMAR, "compile": Value.FLAG},
    "hmm": {
        **_all(Value.FILE, "tied_states transitions"),
        **_all(Value.NUMBER, "self_loop_scale transition_scale"),
    },
    "ctc": {
        "tokens": Value.FILE,
        "topology": get_args(Topology),
        **_all(Value.NAME, "blank target_lang"),
        "add_blank": ("first", "last"),
        "k2": Value.FLAG,
    },
    "kaldi": {
        "model": Value.FILE,
        **_all(Value.NUMBER, "self_loop_scale transition_scale"),
        **_all(Value.FLAG, "remove_oov lookahead rescore"),
    },
    "vosk": {"model": Value.FILE},
    "visual": {
        **_all(Value.FILE, "lexicon tied_states transitions"),
        **_all(Value.NUMBER, "video_rate asynchrony"),
    },
    "simulate": {**_all(Value.NUMBER, "noise visual_noise"), "seed": Value.COUNT},
    "tune": SPEECH,
    "decode": {
        **SPEECH,
        **_all(Value.NUMBER, "lm_weight insertion_penalty beam lattice_beam frame_rate"),
        **_all(Value.NUMBER, "unknown_penalty audio_weight realign"),
        **_all(Value.NUMBER_OR_AUTO, "video_weight video_offset"),
        "fusion": get_args(FusionMode),
        "max_active": Value.COUNT,
    },
}

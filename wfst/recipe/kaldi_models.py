"""What recipes and `wfst adapt` take from a Kaldi model: its files, phone numbers and graphs."""

from collections.abc import Callable
from pathlib import Path
from typing import TypeVar

from wfst.errors import InputError
from wfst.fst.symbols import SymbolTable
from wfst.graph.acoustic.kaldi.model import PHONES_FILE, KaldiModel
from wfst.graph.lang.lang import Lang
from wfst.graph.lexicon.phones import base_phone

_Graph = TypeVar("_Graph")
#: What `read_kaldi_model` reads beside the model's own file.
_BESIDE = ("tree", "tree.gz", PHONES_FILE, "frame_subsampling_factor")


def files_of_model(file: Path) -> list[Path]:
    """Return a `final.mdl`, and those of the files beside it that a graph depends on."""
    return [file, *filter(Path.is_file, map(file.with_name, _BESIDE))]


def has_position_suffixes(phones: SymbolTable) -> bool:
    return any(base_phone(phone) != phone for phone in phones)


def unknown_phone_numbers(file: Path, remedy: str) -> InputError:
    """Return the error for a lexicon and a model of which neither says how phones are numbered."""
    return InputError(
        f"the model's phone numbers are not known: there is no {PHONES_FILE} beside {file}, and "
        f"the lexicon has no phone lists.\nCopy the {PHONES_FILE} of the model's training there, "
        f"give its dict folder as the lexicon, or {remedy}."
    )


def graph_for(
    build: Callable[..., _Graph],
    lang: Lang | Path,
    model: KaldiModel,
    self_loop_scale: float | None = None,
    transition_scale: float = 1.0,
    remove_oov: bool = False,
) -> _Graph:
    """Call `kaldi_graph` or `lookahead_graph`, by default with the scale that suits the model."""
    usual = 1.0 if model.is_chain else 0.1
    return build(
        lang,
        model,
        self_loop_scale=usual if self_loop_scale is None else self_loop_scale,
        transition_scale=transition_scale,
        remove_oov=remove_oov,
    )

"""The stages for a Kaldi model: its graphs, its rescoring files, and a whole Vosk model.

Each fills `folder`, and returns its figures.
"""

import shutil
from pathlib import Path
from typing import Any

import numpy as np

from wfst.errors import InputError
from wfst.files.writing import link_or_copy
from wfst.fst.symbols import read_symbols
from wfst.graph.acoustic.decoder_graph import beside_lang
from wfst.graph.acoustic.kaldi.graph import kaldi_graph
from wfst.graph.acoustic.kaldi.lookahead import lookahead_graph
from wfst.graph.acoustic.kaldi.model import read_kaldi_model, read_transition_model
from wfst.graph.lang.grammars import read_grammar
from wfst.graph.lang.manifest import read_manifest
from wfst.lm.ngram.carpa import write_carpa
from wfst.recipe.kaldi_models import graph_for
from wfst.recipe.stages import RECORD, Facts
from wfst.recipe.steps.graph_steps import graph_sizes, write_graph_stage

VOSK_MODEL_FILE, VOSK_SETTINGS_FILE = "am/final.mdl", "conf/model.conf"
#: The folders of a Vosk model that have no word numbers in them.
_ACOUSTIC_FOLDERS = ("am", "conf", "ivector")


def make_kaldi_graph(
    folder: Path, lang: Path, model_files: list[Path], encoding: str | None, **options: Any
) -> Facts:
    """Build and write HCLG. The first of `model_files` is `final.mdl`."""
    model = read_kaldi_model(model_files[0], encoding=encoding)
    graph = graph_for(kaldi_graph, lang, model, **options)
    return write_graph_stage(beside_lang(graph, lang.name), folder)


def make_lookahead_graph(
    folder: Path, lang: Path, model_files: list[Path], encoding: str | None, **options: Any
) -> Facts:
    """Build and write `HCLr.fst` and `Gr.fst`."""
    model = read_kaldi_model(model_files[0], encoding=encoding)
    graph = graph_for(lookahead_graph, lang, model, **options)
    beside_lang(graph, lang.name).write(folder)
    return {"graphs": graph_sizes({"Gr.fst": graph.G, "HCLr.fst": graph.HCL})}


def make_rescoring_files(folder: Path, lang: Path, grammar: Path, encoding: str | None) -> Facts:
    """Write the G.fst whose scores rescoring takes out, and the G.carpa whose scores it puts in."""
    words, unk = read_symbols(lang / "words.txt"), read_manifest(lang)["options"]["unk"]
    write_carpa(read_grammar(grammar, encoding=encoding), folder / "G.carpa", words, unk=unk)
    shutil.copyfile(lang / "G.fst", folder / "G.fst")
    return {}


def acoustic_files(vosk_model: Path) -> dict[str, Path]:
    """Return the files of a Vosk model that a new graph leaves valid, by their place in it."""
    files = sorted(file for name in _ACOUSTIC_FOLDERS for file in (vosk_model / name).rglob("*"))
    return {file.relative_to(vosk_model).as_posix(): file for file in files if file.is_file()}


def make_vosk_model(
    folder: Path, kept: dict[str, Path], built: dict[str, Path], graph_model: Path
) -> Facts:
    """Put a Vosk model's `kept` files together with the folders `built` for `graph_model`."""
    theirs, ours = map(read_transition_model, (kept[VOSK_MODEL_FILE], graph_model))
    if theirs.topologies != ours.topologies or not np.array_equal(theirs.pdfs, ours.pdfs):
        raise InputError(
            f"{kept[VOSK_MODEL_FILE]} has other transition ids than {graph_model}, which the graph "
            "was built for.\nUse the Vosk model that has the compile package's name and version."
        )
    for name, file in kept.items():  # Copies, so that an edit of one leaves the user's own alone.
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        shutil.copyfile(file, folder / name)
    for name, stage in built.items():
        for file in RECORD.read(stage)["files"]:
            link_or_copy(stage / file, folder / name / file)
    return {}

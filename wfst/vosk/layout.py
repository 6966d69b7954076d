"""Where Vosk looks for a model's files, in each of the two layouts that it loads."""

import os
import shutil
from pathlib import Path
from typing import NamedTuple

from wfst.errors import InputError, OutputError
from wfst.files import StrPath
from wfst.files.inputs import note_parts
from wfst.files.manifests import Format, Manifest
from wfst.files.writing import check_folder, check_outside
from wfst.graph.options import MISSING_WORDS_FILE
from wfst.lm.lookahead_grammar import GR_FILE

HCL_FILE, STATIC_FILE, WORDS_FILE, RELABEL_FILE = "HCLr.fst", "HCLG.fst", "words.txt", "relabel"
MANIFEST = Manifest(
    "wfst.json", Format("wfst-vosk-model", 1), "a model from `wfst vosk`", {"files": [str]}
)
#: The files by which Vosk knows a layout, in the order that it tries, and the graph's folder.
_LAYOUTS = {("am/final.mdl", "conf/model.conf"): "graph", ("final.mdl", "mfcc.conf"): "."}


class Layout(NamedTuple):
    """A model's folder, and the place of its graph within it."""

    folder: Path
    graph: Path

    def graph_file(self, name: str) -> Path:
        return self.folder / self.graph / name

    def overriding_parts(self) -> list[Path]:
        """Return what Vosk would use in place of `Gr.fst`, or to rescore its results, if there."""
        parts = (self.graph / STATIC_FILE, Path("rescore"), Path("rnnlm"))
        return [part for part in parts if (self.folder / part).exists()]


def _layout(folder: Path) -> Layout | None:
    for files, graph in _LAYOUTS.items():
        if all((folder / file).is_file() for file in files):
            return Layout(folder, Path(graph))
    return None


def find_layout(model: StrPath) -> Layout:
    """Return the layout of a model that has a look-ahead graph, and refuse anything else."""
    folder = Path(model)
    if not folder.is_dir():
        fault = "this is a file. Unpack it first" if folder.exists() else "there is no such folder"
        raise InputError(f"{model}: expected a Vosk model's folder, but {fault}.")
    if not (layout := _layout(folder)):
        inner = next(filter(_layout, sorted(folder.iterdir())), None)
        raise InputError(
            f"{model}: this is not a Vosk model, which has am/final.mdl and conf/model.conf, or "
            "final.mdl and mfcc.conf.\n"
            + (f"There is one in {inner}." if inner else "Check the order of the arguments.")
        )
    needed = map(layout.graph_file, (HCL_FILE, GR_FILE, "disambig_tid.int"))
    absent = [file for file in needed if not file.is_file()]
    if absent and layout.graph_file(STATIC_FILE).exists():
        raise InputError(
            f"{model}: its grammar is compiled into a static {STATIC_FILE}, and cannot be "
            "exchanged.\nA new graph needs the model's tree and lexicon, which are in its compile "
            "package: run `wfst compile`, and then `wfst graph kaldi LANG MODEL -o GRAPH`. Or use "
            f"a small model, which has {HCL_FILE} and {GR_FILE}."
        )
    if absent:
        raise InputError(f"{model}: the model lacks {absent[0]}. Unpack it again.")
    return layout


def check_destination(layout: Layout, folder: StrPath) -> None:
    """Refuse a place for the new model that would harm the old one, or would not work."""
    check_outside(folder, [layout.folder])
    if Path(folder).resolve().is_relative_to(layout.folder.resolve()):
        raise OutputError(f"{folder} is inside the model {layout.folder}. Choose another place.")
    check_folder(folder, MANIFEST.owned_files)
    if added := layout._replace(folder=Path(folder)).overriding_parts():
        raise OutputError(
            f"{Path(folder, added[0])} was added to the earlier output, and Vosk would use it with "
            "the new grammar.\nRemove it, or choose another name."
        )


def copy_acoustic_parts(layout: Layout, folder: Path) -> None:
    """Copy every file that does not depend on the grammar or on its word numbers.

    They are not linked, since a change to the new model's file would then change the old one's.
    """
    in_graph = (GR_FILE, WORDS_FILE, RELABEL_FILE, "phones/align_lexicon.int")
    left_out = {layout.graph / name for name in in_graph} | {*layout.overriding_parts()}
    left_out |= {Path(MANIFEST.file), Path(MISSING_WORDS_FILE), Path(".git")}
    for parent, folders, files in os.walk(layout.folder, followlinks=True):
        place = Path(parent).relative_to(layout.folder)
        folders[:] = [name for name in folders if place / name not in left_out]
        (folder / place).mkdir(exist_ok=True)
        for file in (place / name for name in files if place / name not in left_out):
            source = layout.folder / file
            if not (source.is_file() and os.access(source, os.R_OK)):
                raise InputError(f"{source}: cannot read it. Unpack the model again.")
            note_parts([source])
            shutil.copyfile(source, folder / file)

"""Write HCLG into a recipe's graph folder, as `mkgraph.sh` does, among whatever else is there."""

import contextlib
import hashlib
import os
import shutil
import tempfile
from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path
from typing import Any

from wfst.errors import InputError, OutputError, examples
from wfst.files import StrPath
from wfst.files.inputs import unrecorded
from wfst.files.writing import check_folder, join_lines, scratch_folder
from wfst.fst.io import read_fst
from wfst.graph.acoustic.decoder_graph import MANIFEST, DecoderGraph, sources_of
from wfst.graph.acoustic.kaldi.graph import COPIED_FILES, kaldi_graph
from wfst.graph.lang import manifest
from wfst.graph.lang.kaldi_lang import is_kaldi_lang, refuse_nonterminals
from wfst.progress import logger
from wfst.public import public
from wfst.version import VERSION

_GRAPH, _STAMP_FILE = "HCLG.fst", ".mkgraph.stamp"
_REQUIRED = (
    "L_disambig.fst", "G.fst", "phones.txt", "words.txt",
    "phones/silence.csl", "phones/disambig.int",
)  # fmt: skip
#: What `mkgraph.sh` itself writes, or removes when it ends.
_KALDIS_FILES = frozenset(
    {_GRAPH, "Ha.fst", "HCLGa.fst", "disambig_tid.int", "num_pdfs", *COPIED_FILES}
)
_LANG_FILES = ("*.fst", "phones.txt", "words.txt", "oov.int", "manifest.json", "phones/*")
_MODEL_FILES = ("final.mdl*", "tree*", "phones.txt", "frame_subsampling_factor")


@public
def mkgraph(
    lang: StrPath,
    model: StrPath,
    folder: StrPath,
    *,
    self_loop_scale: float = 0.1,
    transition_scale: float = 1.0,
    remove_oov: bool = False,
    encoding: str | None = None,
) -> bool:
    """Bring the HCLG in a folder up to date, as Kaldi's `mkgraph.sh` does.

    Unlike `kaldi_graph` with `DecoderGraph.write`, it writes into any folder. It replaces the files
    that `mkgraph.sh` or this package wrote there, and leaves the others.

    Args:
        lang: A lang directory with G, ours or Kaldi's.
        model: The folder with `tree` and `final.mdl`.
        folder: The graph's folder.
        self_loop_scale: As for `kaldi_graph`. A chain model needs 1.
        transition_scale: As for `kaldi_graph`.
        remove_oov: Whether to leave out the paths that have the unknown word.
        encoding: The code page of the tables, or `"raw bytes"` to take them as they are.

    Returns:
        Whether it built the graph. It does not if the options, the input files and the graph's
        files are all as its last run left them.

    Raises:
        InputError: A file is missing, the inputs do not belong together, or the lang has
            nonterminals.
        LimitError: The graph does not fit in memory.
        OutputError: The folder cannot be written.
    """
    lang, model, folder = Path(lang), Path(model), Path(folder)
    _check_inputs(lang, model)
    if not folder.is_dir():
        check_folder(folder, MANIFEST.owned_files)
    options: dict[str, Any] = {"self_loop_scale": self_loop_scale, "remove_oov": remove_oov}
    options |= {"transition_scale": transition_scale}
    inputs = [VERSION, options, _identities(lang, _LANG_FILES), _identities(model, _MODEL_FILES)]
    with contextlib.suppress(OSError):
        if (folder / _STAMP_FILE).read_bytes() == _stamp(inputs, folder):
            logger.info("%s is up to date.", folder / _GRAPH)
            return False
    graph = _build(lang, model, options | {"encoding": encoding})
    with scratch_folder(folder.resolve() / _GRAPH) as new:
        graph.write(new)
        try:
            _move_into(new, folder)
            (folder / _STAMP_FILE).write_bytes(_stamp(inputs, folder))
        except OSError as error:
            raise OutputError(f"cannot write into {folder}: {error}.") from None
    return True


def _check_inputs(lang: Path, model: Path) -> None:
    for folder in (lang, model):
        manifest.check_exists(folder)
    for file in (*(lang / name for name in _REQUIRED), model / "final.mdl", model / "tree"):
        is_gzipped = file.parent == model and file.with_name(f"{file.name}.gz").is_file()
        if not file.is_file() and not is_gzipped:
            remedy = "Add it with format_lm." if file.name == "G.fst" else "Check the arguments."
            raise InputError(f"expected {file} to exist. {remedy}")
    refuse_nonterminals(lang)


def _identities(folder: Path, patterns: Iterable[str]) -> list[tuple[object, ...]]:
    """Describe files without reading them. No copy, not even `cp -p`, keeps the change time."""
    files = sorted({file for pattern in patterns for file in folder.glob(pattern)})
    found = [(file.name, file.stat()) for file in files if file.is_file()]
    return [(name, s.st_ino, s.st_size, s.st_mtime_ns, s.st_ctime_ns) for name, s in found]


def _stamp(inputs: object, folder: Path) -> bytes:
    outputs = _identities(folder, {*_KALDIS_FILES, *_our_files(folder)})
    return join_lines([hashlib.sha256(ascii([inputs, outputs]).encode()).hexdigest()])


def _our_files(folder: Path) -> set[str]:
    """Return the files that an earlier graph of ours lists, as far as they are in its folder."""
    with unrecorded():
        listed = set(MANIFEST.owned_files(folder) or ())
    found = (file for pattern in ("*", "phones/*") for file in folder.glob(pattern))
    return listed.intersection(file.relative_to(folder).as_posix() for file in found)


def _build(lang: Path, model: Path, options: dict[str, Any]) -> DecoderGraph:
    if is_kaldi_lang(lang) or _is_as_compiled(lang):
        return kaldi_graph(lang, model, **options)
    logger.info("L or G has changed since %s was compiled, so they are composed again.", lang)
    with tempfile.TemporaryDirectory(prefix="wfst-lang-") as name:
        for file in lang.iterdir():  # With no manifest, it is read as Kaldi's directories are.
            if file.name != manifest.MANIFEST_FILE:
                Path(name, file.name).symlink_to(file.resolve())
        try:
            graph = kaldi_graph(name, model, **options)
        except InputError as error:
            raise type(error)(str(error).replace(name, str(lang))) from None
    return replace(graph, _sources={**sources_of(graph), "lang": str(lang.resolve())})


def _is_as_compiled(lang: Path) -> bool:
    """Whether the L∘G of a lang from `compile_lang` is still there, and is of its L and G."""
    graphs = manifest.read_manifest(lang)["graphs"]
    return (lang / "LG.fst").is_file() and all(
        manifest.graph_digest(read_fst(lang / name)) == graphs[name]["graph_sha256"]
        for name in ("L_disambig.fst", "G.fst")
    )


def _move_into(new: Path, folder: Path) -> None:
    """The old graph goes first and the new one comes last, so neither has the other's tables."""
    names, owned = _our_files(new), _KALDIS_FILES | _our_files(folder)
    if taken := sorted(name for name in names - owned if os.path.lexists(folder / name)):
        logger.warning(
            "%s already has %s, so it gets only the files that mkgraph.sh writes. To `wfst decode` "
            "it will be a graph of Kaldi's.",
            folder,
            examples(taken),
        )
        names &= _KALDIS_FILES
    (folder / "phones").mkdir(exist_ok=True)
    for name in (_STAMP_FILE, _GRAPH, *(owned - names)):
        if not (folder / name).parent.is_symlink() or "/" not in name:
            (folder / name).unlink(missing_ok=True)
    for name in sorted(names, key=lambda name: (name == _GRAPH, name != MANIFEST.file)):
        (folder / name).unlink(missing_ok=True)
        shutil.move(new / name, folder / name)

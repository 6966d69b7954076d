"""A Kaldi model's structure: its tree and its transition model, from the folder that has them."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import TypeVar

from wfst.errors import InputError
from wfst.files import StrPath
from wfst.files.inputs import note_parts
from wfst.files.kinds import Kind, binary_kind
from wfst.files.reading import Source
from wfst.fst.symbols import SymbolTable, parse_label, read_symbols
from wfst.graph.acoustic.kaldi.transition_model import TransitionModel, parse_transition_model
from wfst.graph.acoustic.kaldi.tree import Tree, parse_tree
from wfst.progress import stage
from wfst.public import public

_Part = TypeVar("_Part")
MODEL_FILE, TREE_FILE, _SUBSAMPLING_FILE = "final.mdl", "tree", "frame_subsampling_factor"
PHONES_FILE = "phones.txt"
_END_OF_TRANSITIONS = b"</TransitionModel>"


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class KaldiModel:
    """What a decoder graph needs of a Kaldi model. The Gaussians or the network are not read.

    `read_kaldi_model` makes one.

    Attributes:
        phones: The `phones.txt` that the model was trained with, if its folder has that.
        is_chain: Whether it is a chain model, by its topology or its `frame_subsampling_factor`.
    """

    phones: SymbolTable | None
    is_chain: bool
    _tree: Tree | None
    _transitions: TransitionModel
    _file: Path  #: Its `final.mdl`.

    def __repr__(self) -> str:
        return f"<KaldiModel of {self.num_pdfs:,} pdfs>"

    @property
    def num_pdfs(self) -> int:
        """The number of pdfs, which is the width of a matrix of scores."""
        return self._transitions.num_pdfs

    @property
    def num_transition_ids(self) -> int:
        """The number of transition ids, which are counted from 1."""
        return self._transitions.num_transition_ids

    @property
    def context_width(self) -> int | None:
        """How many phones the tree looks at: 3 for triphones. None if there is no tree."""
        return self._tree.context_width if self._tree else None

    @property
    def central_position(self) -> int | None:
        """Which of those is the phone itself, counted from 0. None if there is no tree."""
        return self._tree.central_position if self._tree else None


def transitions_of(model: KaldiModel) -> TransitionModel:
    return model._transitions


def file_of(model: KaldiModel) -> Path:
    """Return the `final.mdl` that the model was read from."""
    return model._file


def tree_of(model: KaldiModel) -> Tree:
    """Return the tree, which building a graph needs and decoding does not."""
    if model._tree is None:
        raise InputError(
            f"{model._file.parent} has no {TREE_FILE}, and a graph cannot be built without it.\n"
            "Copy or link the tree there. Vosk's small models come without one: `wfst vosk` "
            "changes the grammar of those."
        )
    return model._tree


def model_file(path: Path) -> Path | None:
    """Return the `final.mdl` of a Kaldi experiment's or a Vosk model's folder, if it has one."""
    return _first_file(path, MODEL_FILE) or _first_file(path / "am", MODEL_FILE)


def phone_table_of(file: Path) -> Path | None:
    """Return the phone table beside a `final.mdl`, or else that of the model's present graph."""
    root = file.parent.parent if file.parent.name == "am" else file.parent
    places = (file.with_name(PHONES_FILE), root / "graph" / PHONES_FILE)
    return next(filter(Path.is_file, places), None)


def _first_file(folder: Path, name: str) -> Path | None:
    return next((file for end in ("", ".gz") if (file := folder / f"{name}{end}").is_file()), None)


@public
def read_kaldi_model(path: StrPath, *, encoding: str | None = None) -> KaldiModel:
    """Read the tree and the transition model of a GMM, nnet2, nnet3 or chain model.

    The files may be binary, text or gzipped.

    Args:
        path: A folder with `final.mdl` and `tree`, an unpacked Vosk model, or a model's file with
            the tree beside it. Decoding needs no tree.
        encoding: The code page of the `phones.txt` there, if it is not Unicode.

    Returns:
        The model's structure, for `kaldi_graph` and `read_graph`.

    Raises:
        InputError: A file is missing, truncated or damaged, the two do not belong together, or
            the tree's context is wider than three phones.
    """
    file = model_file(Path(path)) if Path(path).is_dir() else Path(path)
    if file is None:
        if (link := Path(path) / MODEL_FILE).is_symlink():
            raise InputError(f"{link} is a link to {link.readlink()}, which is not there.")
        raise InputError(f"{path}: expected a Kaldi model, but this folder has no {MODEL_FILE}.")
    folder = file.parent
    with stage(f"Reading {path}") as progress:
        transitions = read_transition_model(file)
        tree = read_tree(found) if (found := _first_file(folder, TREE_FILE)) else None
        progress.result = f"{transitions.num_pdfs:,} pdfs"
    if tree and tree.num_pdfs != transitions.num_pdfs:
        raise InputError(
            f"{found} and {file} do not belong together: the tree has {tree.num_pdfs:,} pdfs, and "
            f"the model {transitions.num_pdfs:,}.\nUse the two files of one training run."
        )
    table = folder / PHONES_FILE
    return KaldiModel(
        phones=read_symbols(table, encoding=encoding) if table.is_file() else None,
        is_chain=transitions.has_self_loop_pdfs or _subsampling_factor(folder) > 1,
        _tree=tree,
        _transitions=transitions,
        _file=file,
    )


def _subsampling_factor(folder: Path) -> int:
    if not (file := folder / _SUBSAMPLING_FILE).is_file():
        return 1
    note_parts([file])
    return parse_label(file.read_bytes().decode(errors="replace").strip()) or 1


def read_tree(path: StrPath) -> Tree:
    with Source(path) as source:
        return load_tree(source)


def load_tree(source: Source) -> Tree:
    source.expect("a Kaldi tree", Kind.KALDI_TREE)
    return _parsed(parse_tree, b"".join(_blocks(source)), source.name)


def read_transition_model(path: StrPath) -> TransitionModel:
    with Source(path) as source:
        return load_transition_model(source)


def load_transition_model(source: Source) -> TransitionModel:
    """Read only the head of the file, since a network of hundreds of megabytes may follow."""
    source.expect("a Kaldi model, which starts with its transition model", Kind.KALDI_MODEL)
    head = bytearray()
    for block in _blocks(source):
        head += block
        if _END_OF_TRANSITIONS in head[-len(block) - len(_END_OF_TRANSITIONS) :]:
            break
    return _parsed(parse_transition_model, bytes(head), source.name)


def _blocks(source: Source) -> Iterator[bytes]:
    """Yield the content. Text that an editor gave a byte-order mark is decoded."""
    if binary_kind(source.head):
        stream = source.binary()
        return iter(lambda: stream.read(1 << 20), b"")
    return (block.data for block in source.blocks(any_length=True))


def _parsed(parse: Callable[[bytes], _Part], data: bytes, name: str) -> _Part:
    try:
        return parse(data)
    except InputError as error:
        raise InputError(f"{name}: {error}.") from None

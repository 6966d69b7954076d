"""Find what `G.carpa` is made from: an n-gram model, a word table and its unknown word."""

from pathlib import Path
from typing import NamedTuple

from wfst.errors import InputError
from wfst.files import StrPath
from wfst.fst.symbols import SymbolTable, read_symbols
from wfst.graph.lang.grammars import read_grammar
from wfst.graph.lang.kaldi_lang import read_fields
from wfst.graph.lang.manifest import MANIFEST_FILE, file_digest, note_lang, read_manifest
from wfst.lm.grammar import Grammar
from wfst.lm.ngram.model import NgramModel

_REMEDY = "Give the ARPA file itself, and the lang's words.txt as `words`."


class CarpaInputs(NamedTuple):
    model: Grammar
    words: SymbolTable
    unk: str | None  #: What Kaldi's `oov.txt` says, in the lang or beside the table.


def read_carpa_inputs(
    path: StrPath, words: StrPath | None, encoding: str | None, clamp_positive: bool
) -> CarpaInputs:
    """`path` is an ARPA file, or a lang directory of ours, whose manifest names one."""
    if (folder := Path(path)).is_dir():
        path, model_encoding = _recorded_source(folder)
        words, clamp_positive = words or folder / "words.txt", True  # It was compiled once.
    elif words:
        folder, model_encoding = Path(words).parent, encoding
    else:
        raise InputError("G.carpa has numbers for words. Give the graph's words.txt as `words`.")
    table, oov = read_symbols(words, encoding=encoding), folder / "oov.txt"
    unk = next(iter(read_fields(oov, encoding)), None) if oov.is_file() else None
    model = read_grammar(path, words=table, encoding=model_encoding, clamp_positive=clamp_positive)
    if not isinstance(model, NgramModel):
        raise InputError(f"{path}: only n-gram (ARPA) models can be written as G.carpa.")
    return CarpaInputs(model, table, unk)


def _recorded_source(folder: Path) -> tuple[Path, str | None]:
    """Return the file that the lang's grammar was read from, and its code page."""
    note_lang(folder)
    is_ours = (folder / MANIFEST_FILE).exists()
    origins = read_manifest(folder)["inputs"]["grammar"] if is_ours else []
    if len(origins) != 1 or origins[0]["path"] is None:
        raise InputError(f"{folder} has no record of an ARPA file that it was made of.\n{_REMEDY}")
    path = folder / origins[0]["path"]
    if not path.is_file() or file_digest(path) != origins[0]["sha256"]:
        raise InputError(f"{path} has moved or changed since {folder} was compiled.\n{_REMEDY}")
    return path, origins[0]["encoding"]

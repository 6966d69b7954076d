"""Open any grammar, the compiled G of a lang directory included."""

from pathlib import Path

from wfst.errors import InputError
from wfst.files import StrPath
from wfst.files.reading import Source
from wfst.fst.symbols import SymbolTable, read_symbols
from wfst.graph.lang.manifest import MANIFEST_FILE, note_lang, read_manifest
from wfst.lm.acceptor import with_epsilons_as
from wfst.lm.grammar import Grammar
from wfst.lm.hybrid.storage import hybrid_folder, read_hybrid
from wfst.lm.reading import load_grammar
from wfst.public import public


@public
def read_grammar(
    path: StrPath,
    *,
    words: SymbolTable | None = None,
    acceptor: bool | None = None,
    encoding: str | None = None,
    clamp_positive: bool = False,
    epsilon_backoff: bool = False,
) -> Grammar:
    """Read an ARPA model, a word-pair or hybrid grammar, an acceptor, or a lang directory's G.

    `words` names the labels of an acceptor that has only numbers, unless it is the `G.fst` beside
    a `words.txt`. `acceptor` says whether a text FST's arcs have one label or two.
    `clamp_positive` reads a positive log probability as 0 instead of refusing it. With
    `epsilon_backoff`, an acceptor's epsilon arcs are the back-off arcs of an n-gram.
    """
    file = Path(path)
    if folder := hybrid_folder(file):
        return read_hybrid(folder)
    if file.is_dir():
        if not (file / "G.fst").exists():
            raise InputError(f"{path}: expected a grammar, but this is a folder with no G.fst.")
        note_lang(file)
        path = file = file / "G.fst"
    has_lost_labels = False
    if file.name == "G.fst" and file.with_name("words.txt").exists():
        words = read_symbols(file.with_name("words.txt"), encoding=encoding)
        if file.with_name(MANIFEST_FILE).exists():
            has_lost_labels = read_manifest(file.parent)["epsilon_backoff"]
    with Source(path, encoding) as source:
        grammar = load_grammar(
            source,
            words=words,
            acceptor=acceptor,
            encoding=encoding,
            clamp_positive=clamp_positive,
            epsilon_backoff=has_lost_labels,
        )
    return with_epsilons_as(grammar, epsilon_backoff)

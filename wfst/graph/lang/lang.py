"""The compiled result, and writing it as a lang directory."""

import hashlib
import os
import shutil
from collections.abc import Mapping
from concurrent.futures import ThreadPoolExecutor
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import Any, NamedTuple

from wfst.files import StrPath
from wfst.files.reading import Origin
from wfst.files.writing import atomic_folder, join_lines, writing
from wfst.fst.algorithms import relabel
from wfst.fst.core import Fst
from wfst.fst.formats.binary import write_binary
from wfst.fst.symbols import BACKOFF, SymbolTable
from wfst.graph.lang import manifest
from wfst.graph.lexicon.labelled import LabelledLexicon
from wfst.graph.options import MISSING_WORDS_FILE, Options
from wfst.public import public

GUESSED_WORDS_FILE = "guessed_words.txt"


class Sources(NamedTuple):
    """The files that a lang was compiled from, which its manifest records for `verify`."""

    lexicon: tuple[Origin, ...]
    grammar: tuple[Origin, ...]
    slots: Mapping[
        str, tuple[Origin, ...]
    ] = {}  #: What filled the grammar's slots, by their words.


@dataclass(frozen=True)
class Provenance:
    """How a `Lang` was made, and what else writing it needs. Only this module reads it."""

    options: Options
    labelled: LabelledLexicon
    text_files: Mapping[str, bytes]
    sources: Sources
    epsilon_backoff: bool  #: Whether the epsilon arcs of G.fst are back-off arcs.
    kept_words: bool  #: Whether an existing words.txt gave the numbering.


@public
@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Lang:
    """A lexicon and a grammar, compiled: what Kaldi keeps in a lang directory.

    `compile_lang` makes one. Each graph carries its symbol tables.

    Attributes:
        L: The lexicon transducer, from phones to words.
        L_disambig: L with disambiguation symbols.
        G: The grammar acceptor.
        LG: L_disambig composed with G, determinised and minimised.
        phones: The phone table, with the disambiguation symbols.
        words: The word table.
        missing_words: The words of the grammar that have no pronunciation, and are not in G.
        guessed: The pronunciations that G2P supplied, by word.
    """

    L: Fst
    L_disambig: Fst
    G: Fst
    LG: Fst
    phones: SymbolTable
    words: SymbolTable
    missing_words: tuple[str, ...]
    guessed: Mapping[str, tuple[str, ...]]
    _provenance: Provenance

    def __repr__(self) -> str:
        return f"<Lang of {len(self.words):,} words with L∘G {self.LG!r}>"

    def write(self, folder: StrPath) -> None:
        """Write a Kaldi lang directory, whole or not at all.

        An earlier lang directory is replaced, and files that were added to it are kept. Any other
        folder must be empty.

        Args:
            folder: The directory to write.

        Raises:
            OutputError: The folder is not ours to replace, or cannot be written.
        """
        write_lang(self, folder)


def labelled_lexicon_of(lang: Lang) -> LabelledLexicon:
    """Return the pronunciations that L was built from."""
    return lang._provenance.labelled


def labelled_grammar_of(lang: Lang) -> Fst:
    """Return G with labels on its back-off arcs, even if `G.fst` has epsilons there."""
    return relabel(lang.G, 0, lang.words[BACKOFF]) if lang._provenance.epsilon_backoff else lang.G


def graphs_of(lang: Lang) -> dict[str, Fst]:
    """Return the four graphs, by file name."""
    return dict(zip(manifest.GRAPH_FILES, (lang.L, lang.L_disambig, lang.G, lang.LG), strict=True))


def text_files_of(lang: Lang) -> Mapping[str, bytes]:
    """Return the content of the directory's tables and lists, by file name."""
    return lang._provenance.text_files


def settings_of(lang: Lang) -> dict[str, Any]:
    """Return the part of the manifest that says how the lang was compiled."""
    return _settings(lang._provenance)


def write_lang(
    lang: Lang,
    folder: StrPath,
    *,
    sources: Sources | None = None,
    more_files: Mapping[str, bytes] = {},
    user_files: Mapping[str, bytes] = {},
) -> None:
    """Like `Lang.write`, for callers that put a lang among other things.

    `sources` are recorded in place of the files that were read. `more_files` become part of the
    directory. `user_files` are written only where it has none of that name, and are never replaced.
    """
    provenance = replace(lang._provenance, sources=sources or lang._provenance.sources)
    texts = {**provenance.text_files, **more_files}
    if lang.guessed:
        texts[GUESSED_WORDS_FILE] = join_lines(" ".join([w, *p]) for w, p in lang.guessed.items())
    if lang.missing_words:
        texts[MISSING_WORDS_FILE] = join_lines(lang.missing_words)
    graphs = graphs_of(lang)
    with writing(folder), atomic_folder(folder, manifest.owned_files) as new:
        with ThreadPoolExecutor(4) as pool:
            largest_first = list(reversed(graphs.items()))
            jobs = {
                name: (
                    pool.submit(_write_graph, fst, new / name),
                    pool.submit(manifest.graph_digest, fst),
                )
                for name, fst in largest_first
            }
            for name, content in texts.items():
                (new / name).parent.mkdir(exist_ok=True)
                (new / name).write_bytes(content)
        records = {
            name: {
                "states": fst.num_states,
                "arcs": fst.num_arcs,
                "bytes": jobs[name][0].result(),
                "graph_sha256": jobs[name][1].result(),
            }
            for name, fst in graphs.items()
        }
        link_for_mkgraph(new)
        _write_manifest(new, provenance, records, texts)
        for name, content in user_files.items():
            if not os.path.lexists(Path(folder, name)):
                (new / name).write_bytes(content)


def _write_graph(fst: Fst, path: Path) -> int:
    with path.open("wb") as stream:
        write_binary(fst.with_symbols(None, None), stream, "vector")
        return stream.tell()


def link_for_mkgraph(folder: Path) -> None:
    """`mkgraph.sh` reuses tmp/LG.fst if it is no older than G.fst and L_disambig.fst."""
    (folder / "tmp").mkdir()
    link = folder / manifest.MKGRAPH_LINK
    try:
        link.symlink_to(Path("..", "LG.fst"))
    except OSError:
        shutil.copyfile(folder / "LG.fst", link)
    newest = max((folder / name).stat().st_mtime_ns for name in manifest.GRAPH_FILES)
    os.utime(link, ns=(newest, newest))


def _settings(provenance: Provenance) -> dict[str, Any]:
    lexicon, grammar, slots = provenance.sources
    inputs = {"lexicon": lexicon, "grammar": grammar}
    if slots:  # No one file has the grammar that G was made of.
        inputs |= {"grammar": (), manifest.SLOTTED_GRAMMAR: grammar, **slots}
    return {
        "options": asdict(provenance.options),
        "inputs": {name: [origin._asdict() for origin in inputs[name]] for name in inputs},
        "epsilon_backoff": provenance.epsilon_backoff,
        "kept_words": provenance.kept_words,
    }


def _write_manifest(
    folder: Path, provenance: Provenance, graphs: dict[str, Any], texts: dict[str, bytes]
) -> None:
    digests = {name: hashlib.sha256(texts[name]).hexdigest() for name in sorted(texts)}
    manifest.MANIFEST.write(folder, _settings(provenance) | {"graphs": graphs, "texts": digests})

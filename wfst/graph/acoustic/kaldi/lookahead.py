"""`HCLr.fst` and `Gr.fst`: HCLG in two halves, which Vosk and Kaldi compose while they decode.

HCL is H∘C applied to the lexicon loop. Look-ahead needs its words renumbered, which is the "r".
Here both sides of G, the word table and the files beside them all take the new numbers, because
Vosk builds its run-time grammars from the word table and composes them with HCL as they are.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from wfst.errors import InputError
from wfst.files import StrPath
from wfst.files.reading import Source
from wfst.files.writing import atomic_folder, join_lines, writing
from wfst.fst.algorithms import sort_arcs
from wfst.fst.core import Fst, size_of
from wfst.fst.formats.binary import write_binary
from wfst.fst.formats.lookahead_writing import for_lookahead, renumber_labels, write_lookahead
from wfst.fst.reachability import Reachability
from wfst.fst.symbols import SymbolTable
from wfst.graph.acoustic.boundaries import WithBoundaries
from wfst.graph.acoustic.decoder_graph import MANIFEST, table_file, write_files
from wfst.graph.acoustic.hmm.chains import check_scales
from wfst.graph.acoustic.kaldi.graph import (
    as_kaldi_model,
    files_beside,
    hmms_of,
    recorded_options,
    recorded_sources,
    to_transition_ids,
    without_oov,
)
from wfst.graph.acoustic.kaldi.lexicon_loop import with_lexicon_loop
from wfst.graph.acoustic.kaldi.model import KaldiModel
from wfst.graph.lang.lang import Lang
from wfst.progress import stage
from wfst.public import public

HCL_FILE, G_FILE, LOOKAHEAD_KIND = "HCLr.fst", "Gr.fst", "lookahead"
_ALIGN_LEXICON = "phones/align_lexicon.int"


@public
@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class LookaheadGraph:
    """HCL and G, for a decoder that composes them as it searches. `lookahead_graph` makes one.

    Attributes:
        HCL: From transition ids to words and `#0`. It has every word of the lexicon.
        G: The grammar.
        words: The word table of both. Its numbers are not the lang's.
        columns: The model's number of pdfs.
    """

    HCL: Fst
    G: Fst
    words: SymbolTable
    columns: int
    _reachability: Reachability
    _files: Mapping[str, bytes]  #: To write beside the two, by name.
    _options: Mapping[str, Any]
    _sources: Mapping[str, str]  #: The paths that `verify` reads.

    def __repr__(self) -> str:
        return f"<LookaheadGraph with HCL {self.HCL!r} and G {self.G!r}>"

    def write(self, folder: StrPath) -> None:
        """Write `HCLr.fst`, `Gr.fst` and the files that go with them, whole or not at all.

        Args:
            folder: The directory to write, such as a Vosk model's `graph`. An earlier graph of
                ours there is replaced.

        Raises:
            OutputError: The folder is not ours to replace, or cannot be written.
        """
        with writing(folder), atomic_folder(folder, MANIFEST.owned_files) as new:
            with (new / HCL_FILE).open("wb") as stream:
                write_lookahead(self.HCL.with_symbols(None, None), self._reachability, stream)
            with (new / G_FILE).open("wb") as stream:
                # Vosk takes this table before any words.txt, so an old one cannot mislead it.
                write_binary(self.G.with_symbols(None, self.words), stream, "const")
            write_files(new, self._files)
            facts = {
                "kind": LOOKAHEAD_KIND,
                "columns": self.columns,
                "options": dict(self._options),
            }
            sizes = {"states": self.HCL.num_states, "arcs": self.HCL.num_arcs}
            MANIFEST.write_listing(new, facts | sizes | {"sources": dict(self._sources)})


def record_of(graph: LookaheadGraph) -> tuple[Mapping[str, Any], Mapping[str, str]]:
    """Return the options that the graph was built with, and the paths of its lang and model."""
    return graph._options, graph._sources


def reachability_of(graph: LookaheadGraph) -> Reachability:
    """Return the look-ahead intervals that are written with HCL."""
    return graph._reachability


@public
def lookahead_graph(
    lang: Lang | StrPath,
    model: KaldiModel | StrPath,
    *,
    self_loop_scale: float = 0.1,
    transition_scale: float = 1.0,
    remove_oov: bool = False,
    encoding: str | None = None,
) -> LookaheadGraph:
    """Build the two graphs of Kaldi's `mkgraph_lookahead.sh`, which small Vosk models have.

    Composed, they have the paths and costs of `kaldi_graph`'s HCLG, unless G is ambiguous. Where
    several paths of G read the same symbols, HCLG has their sum, and these keep them apart.

    Args:
        lang: A `Lang`, or a lang directory of ours or Kaldi's, with the model's phone numbers.
        model: What `read_kaldi_model` returns, or a path for that.
        self_loop_scale: The factor on the log probabilities of staying in an HMM state and of
            leaving it. A chain model needs 1.
        transition_scale: The factor on the log probability of each way to leave a state.
        remove_oov: Whether to leave the unknown word out of G.
        encoding: The code page of the tables in a directory that Kaldi made. The graph's
            files are all in UTF-8.

    Returns:
        HCL and G, with the words renumbered for look-ahead.

    Raises:
        InputError: The tree, the model and the lang do not belong together.
        LimitError: HCL does not fit in memory.
    """
    check_scales(self_loop_scale, transition_scale)
    model = as_kaldi_model(model, encoding)
    hmms = hmms_of(model, self_loop_scale, transition_scale)
    source = with_lexicon_loop(lang, encoding)
    g = without_oov(source.G, source) if remove_oov else source.G
    # With no word boundaries, no word is held back, and G is matched as early as can be.
    loop = WithBoundaries(source.LG, np.zeros(source.LG.num_states, bool))
    hcl = to_transition_ids(loop, source, model, hmms).fst
    with stage("Finding the words that each state can reach") as progress:
        hcl, reachability = for_lookahead(hcl)
        progress.result = size_of(hcl)
    numbers = _new_numbers(source.words, reachability)
    words = SymbolTable({word: numbers.get(label, 0) for word, label in source.words.items()})
    files = files_beside(source, model)
    if encoding and not isinstance(lang, Lang):
        files |= {name: _in_utf8(Path(lang, name), encoding) for name in files if ".txt" in name}
    return LookaheadGraph(
        HCL=hcl.with_symbols(None, words),
        G=_renumbered_grammar(g, numbers).with_symbols(words, words),
        words=words,
        columns=model.num_pdfs,
        _reachability=reachability,
        _files=_renumbered_files(files, numbers, words),
        _options=recorded_options(model, self_loop_scale, transition_scale, remove_oov),
        _sources=recorded_sources(lang, model),
    )


def _in_utf8(path: Path, encoding: str) -> bytes:
    """Vosk needs its word table in UTF-8, and the other text files must agree with that."""
    with Source(path, encoding) as source:
        return bytes(source.read_text())


def _new_numbers(words: SymbolTable, reachability: Reachability) -> dict[int, int]:
    """Map the table's labels, in order, to new ones. Those that HCL never writes come last."""
    old, new = reachability.old_labels.tolist(), reachability.new_labels.tolist()
    numbers = dict(zip(old, new, strict=True))
    unwritten = [label for label in words.values() if label and label not in numbers]
    first_free = max([reachability.final_label, *new]) + 1
    numbers |= {label: number for number, label in enumerate(unwritten, first_free)}
    return dict(sorted(numbers.items()))


def _renumbered_grammar(g: Fst, numbers: Mapping[int, int]) -> Fst:
    old, new = np.array([list(numbers), list(numbers.values())], np.int32)
    return sort_arcs(renumber_labels(renumber_labels(g, "ilabel", old, new), "olabel", old, new))


def _renumbered_files(
    files: dict[str, bytes], numbers: Mapping[int, int], words: SymbolTable
) -> dict[str, bytes]:
    """Put the files that have word numbers into the new ones, and add the table of the change."""
    fields = {b"0": b"0"} | {b"%d" % old: b"%d" % new for old, new in numbers.items()}
    listed = files.get(_ALIGN_LEXICON, b"").splitlines()
    rows = [row for line in listed if (row := line.split(None, 2))]
    try:
        lines = [b"%s %s %s\n" % (fields[one], fields[other], rest) for one, other, rest in rows]
    except (KeyError, ValueError):
        raise InputError(
            f"the lang's {_ALIGN_LEXICON} and words.txt do not agree. Run `wfst verify` on it."
        ) from None
    if _ALIGN_LEXICON in files:
        files = files | {_ALIGN_LEXICON: b"".join(lines)}
    return files | {
        "words.txt": table_file(words),
        "relabel": join_lines(f"{old}\t{new}" for old, new in numbers.items()),
    }

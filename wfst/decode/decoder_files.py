"""A decoder described by its files, so that any machine that sees them can open it."""

import threading
import uuid
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy.typing as npt

from wfst.decode.batch import Utterances, each_utterance
from wfst.decode.decoder import Decoder
from wfst.decode.results import Decoding
from wfst.decode.second_pass.visual import VisualModel
from wfst.errors import WfstError
from wfst.fst.symbols import SymbolTable, read_symbols
from wfst.graph.acoustic.decoder_graph import read_graph
from wfst.graph.acoustic.hmm.hmm_set import read_hmms
from wfst.graph.lang.grammars import read_grammar
from wfst.lexicon.formats.reading import read_unchecked_lexicon
from wfst.workers import open_workers


@dataclass(frozen=True, kw_only=True)
class DecoderFiles:
    graph: Path
    words: Path | None = None
    second_grammar: Path | None = None
    visual: tuple[Path, ...] = ()  #: The lexicon, the tied states and the transitions.
    timing: tuple[float, ...] = ()  #: The video's frame rate, and the asynchrony.
    encoding: str | None = None
    clamp_positive: bool = False
    skip_bad_lines: bool = False  #: Of the visual lexicon.
    options: Mapping[str, Any] = field(default_factory=dict)

    def open(self) -> Decoder:
        """Read the small files first, so that a wrong one is refused before the graph is read."""
        encoding, visual, grammar = self.encoding, None, None
        if self.visual:
            hmms = read_hmms(*self.visual[1:], encoding=encoding)
            # Not `read_lexicon`, which warns of units that one word has. Here that is usual.
            lexicon = read_unchecked_lexicon(
                self.visual[0], "auto", encoding, skip_bad_lines=self.skip_bad_lines
            )
            visual = VisualModel(lexicon, hmms, *self.timing)
        table = read_symbols(self.words, encoding=encoding) if self.words else None
        graph = read_graph(self.graph, words=table)
        if path := self.second_grammar:
            grammar = read_grammar(
                path, words=graph.words, encoding=encoding, clamp_positive=self.clamp_positive
            )
        return Decoder(graph, second_grammar=grammar, visual=visual, **self.options)


def decode_on_cluster(
    files: DecoderFiles, utterances: Utterances, video: Utterances | None, scheduler: str
) -> Iterator[tuple[str, Decoding | WfstError]]:
    """Like `Decoder.decode_all`. Each worker opens `files` once, and is sent the scores."""
    job = uuid.uuid4().hex
    with open_workers(None, scheduler) as workers:
        # A fault in the files is the whole job's, and not each utterance's.
        list(workers.map(_check, [(job, files)]))
        yield from each_utterance(partial(_decode, job, files), utterances, video, workers)


#: A worker process's decoder, under the name of the job that it was opened for.
_opened: dict[str, Decoder] = {}
_lock = threading.Lock()


def _decoder(job: str, files: DecoderFiles) -> Decoder:
    with _lock:
        if job not in _opened:
            _opened.clear()
            _opened[job] = files.open()
        return _opened[job]


def _check(job: str, files: DecoderFiles) -> None:
    _decoder(job, files)


def _decode(
    job: str, files: DecoderFiles, name: str, scores: npt.ArrayLike, video: npt.ArrayLike | None
) -> Decoding:
    result = _decoder(job, files).decode(scores, video)
    # Only the words of its trellis travel back with it.
    labels = {label for label in result._trellis.arcs["word"].tolist() if label > 0}
    return replace(result, _symbols=SymbolTable({result._symbols.symbol(n): n for n in labels}))

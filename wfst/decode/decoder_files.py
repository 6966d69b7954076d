"""How the command line, a recipe and the tools open a decoder, and which passes it runs.

`DecoderOptions` has the numbers. `DecoderFiles` adds the files, so that any machine that sees them
can open the same decoder.
"""

import threading
import uuid
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import Any

import numpy.typing as npt

from wfst.decode.batch import Utterances, each_utterance
from wfst.decode.decoder import Decoder
from wfst.decode.fusion.options import FusionMode
from wfst.decode.grammar_files import GrammarFiles
from wfst.decode.results import Decoding, without_unused_words
from wfst.decode.second_pass.visual_model import VisualModel
from wfst.errors import WfstError
from wfst.fst.symbols import read_symbols
from wfst.graph.acoustic.decoder_graph import DecoderGraph
from wfst.graph.acoustic.hmm.hmm_set import read_hmms
from wfst.graph.acoustic.reading import read_graph
from wfst.graph.lang.grammars import read_grammar, read_grammar_in_background
from wfst.lexicon.formats.reading import read_unchecked_lexicon
from wfst.lm.grammar import Grammar
from wfst.workers import open_workers

_LATTICE_BEAM = 8.0


@dataclass(frozen=True, kw_only=True)
class DecoderOptions:
    """The numbers that `Decoder` takes, as a user gives them in flags or in a recipe."""

    lm_weight: float | None = None
    insertion_penalty: float = 0.0
    beam: float = 16.0
    max_active: int = 7000  #: 0 is no limit.
    lattice_beam: float | None = None  #: None leaves it to `decoder`.
    frame_rate: float = 100.0
    unknown_penalty: float = 0.0
    audio_weight: float = 1.0
    video_weight: float | str = 1.0
    fusion: FusionMode | None = None
    video_offset: float | str | None = None
    realign: float | None = None
    reject: bool | float = False

    def decoder(
        self,
        graph: DecoderGraph,
        *,
        second_grammar: Grammar | None = None,
        visual: VisualModel | None = None,
        best_path_only: bool = False,
        **grammars: Any,
    ) -> Decoder:
        """Return a decoder, which runs a second pass if it has a second grammar or a visual model.

        A lattice beam that was given always holds. Otherwise no lattice is kept where nothing would
        read it, which is faster: the caller wants `best_path_only`, and there is one pass.
        `grammars` are the decoder's `rules`, and the arguments of its `with_grammar`.
        """
        needs_lattice = not best_path_only or second_grammar is not None or visual is not None
        default_lattice_beam = _LATTICE_BEAM if needs_lattice else 0.0
        return Decoder(
            graph,
            beam=self.beam,
            max_active=self.max_active or None,
            lattice_beam=default_lattice_beam if self.lattice_beam is None else self.lattice_beam,
            lm_weight=self.lm_weight,
            insertion_penalty=self.insertion_penalty,
            frame_rate=self.frame_rate,
            second_grammar=second_grammar,
            unknown_penalty=self.unknown_penalty,
            visual=visual,
            audio_weight=self.audio_weight,
            video_weight=self.video_weight,
            fusion=self.fusion,
            video_offset=self.video_offset,
            realign=self.realign,
            reject=self.reject,
            **grammars,
        )


@dataclass(frozen=True)
class VisualFiles:
    """A `VisualModel` that has not been read yet."""

    lexicon: Path
    tied_states: Path
    transitions: Path
    frame_rate: float
    asynchrony: float
    skip_bad_lines: bool = False

    def open(self, encoding: str | None) -> VisualModel:
        hmms = read_hmms(self.tied_states, self.transitions, encoding=encoding)
        # Not `read_lexicon`, which warns of units that one word has. Here that is usual.
        lexicon = read_unchecked_lexicon(
            self.lexicon, "auto", encoding, skip_bad_lines=self.skip_bad_lines
        )
        return VisualModel(lexicon, hmms, self.frame_rate, self.asynchrony)


@dataclass(frozen=True, kw_only=True)
class DecoderFiles:
    """A `Decoder` that has not been read yet."""

    graph: Path
    options: DecoderOptions
    words: Path | None = None
    model: Path | None = None
    second_grammar: Path | None = None
    visual: VisualFiles | None = None
    run_time: GrammarFiles = field(default_factory=GrammarFiles)
    rules: Path | None = None
    rule: tuple[str, ...] = ()  #: This and `max_depth` are for each rule grammar that is read.
    max_depth: int | None = None
    encoding: str | None = None
    clamp_positive: bool = False
    best_path_only: bool = False  #: No confidences, n-best lists, lattices or oracle are wanted.

    def open(self) -> Decoder:
        """Read the small files first, so that a wrong one is refused before the graph is read."""
        encoding, run_time = self.encoding, self.run_time
        reading: dict[str, Any] = {"encoding": encoding, "clamp_positive": self.clamp_positive}
        of_rules: dict[str, Any] = {"rule": self.rule, "max_depth": self.max_depth}

        def options(path: Path) -> dict[str, Any]:
            """`rule` is for the last grammar, which is the one that parses."""
            last = self.rules or self.second_grammar or run_time.grammar
            return reading | (of_rules if path == last else {"max_depth": self.max_depth})

        visual = self.visual.open(encoding) if self.visual else None
        table = read_symbols(self.words, encoding=encoding) if self.words else None
        is_tokens, added = (
            run_time.is_token_table(self.graph, encoding),
            run_time.additions(encoding, self.max_depth),
        )
        first = run_time.grammar and read_grammar_in_background(
            run_time.grammar, **options(run_time.grammar)
        )
        if first and is_tokens:
            graph = run_time.graph_of_tokens(self.graph, first, encoding)
        else:
            graph = read_graph(self.graph, words=table, model=self.model)
            added["grammar"] = first and first.result()
        second, rules = (
            read_grammar(path, words=graph.words, **options(path)) if path else None
            for path in (self.second_grammar, self.rules)
        )
        return self.options.decoder(
            graph, second_grammar=second, visual=visual, best_path_only=self.best_path_only,
            rules=rules, **added,
        )  # fmt: skip

    def decode_all(
        self,
        utterances: Utterances,
        video: Utterances | None = None,
        *,
        jobs: int | None = None,
        scheduler: str | None = None,
    ) -> Iterator[tuple[str, Decoding | WfstError]]:
        """Like `Decoder.decode_all`, on this machine or on the Dask cluster at `scheduler`."""
        if scheduler:
            return _decode_on_cluster(self, utterances, video, scheduler)
        return self.open().decode_all(utterances, video, jobs=jobs)


def _decode_on_cluster(
    files: DecoderFiles, utterances: Utterances, video: Utterances | None, scheduler: str
) -> Iterator[tuple[str, Decoding | WfstError]]:
    """Each worker opens `files` once, and is sent the scores."""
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
    return without_unused_words(_decoder(job, files).decode(scores, video))

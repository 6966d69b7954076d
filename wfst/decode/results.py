"""What decoding gives: words with times and confidences, and the trellis behind them."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

from wfst.arrays import Records
from wfst.decode.lattice.oracle import oracle_errors
from wfst.decode.lattice.trellis import Trellis, Weights
from wfst.errors import InputError
from wfst.fst.symbols import SymbolTable
from wfst.public import public
from wfst.text.corpus import check_sentence


class TimedWord(NamedTuple):
    word: str
    start: float  #: In seconds.
    end: float
    confidence: float


class Hypothesis(NamedTuple):
    """One entry of an n-best list. `cost` is the weighted sum of the three others."""

    words: tuple[str, ...]
    cost: float
    acoustic: float
    visual: float
    graph: float


@public
@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Decoding:
    """One utterance's result."""

    words: tuple[str, ...]
    cost: float
    first_pass: tuple[str, ...]  #: The words before any second pass.
    complete: bool  #: Whether the search reached a final state.
    warnings: tuple[str, ...]
    _trellis: Trellis
    _weights: Weights
    _symbols: SymbolTable
    _frame_rate: float

    def __repr__(self) -> str:
        return f"<Decoding {' '.join(self.words)!r}>"

    @property
    def seconds(self) -> float:
        return int(self._trellis.nodes["frame"][-1]) / self._frame_rate

    @cached_property
    def timed_words(self) -> tuple[TimedWord, ...]:
        path = self._trellis.best_path(self._weights)
        return timed(self._trellis, path, self._weights, self._symbols, self._frame_rate)

    def nbest(self, count: int) -> list[Hypothesis]:
        """Return the `count` cheapest word sequences within the lattice beam, or all there are."""
        if count < 1:
            raise InputError("an n-best list has at least one entry.")
        return [
            Hypothesis(
                words_of(path, self._symbols),
                float(self._weights.costs(path).sum()),
                *(float(path[part].sum()) for part in ("acoustic", "visual", "graph")),
            )
            for path in self._trellis.best_paths(self._weights, count)
        ]

    def oracle_errors(self, reference: Sequence[str]) -> int:
        """Return the fewest word errors of any path of the trellis."""
        return oracle_errors(self._trellis, check_sentence(reference), self._symbols)


def trellis_of(result: Decoding) -> tuple[Trellis, Weights]:
    """Return a result's trellis, and the weights that it was decoded with."""
    return result._trellis, result._weights


def without_unused_words(result: Decoding) -> Decoding:
    """Return `result` with only its trellis's words in its word table, to be small to send."""
    labels = {label for label in result._trellis.arcs["word"].tolist() if label > 0}
    return replace(result, _symbols=SymbolTable({result._symbols.symbol(n): n for n in labels}))


def words_of(path: Records, symbols: SymbolTable) -> tuple[str, ...]:
    return tuple(symbols.symbol(word) for word in path["word"].tolist() if word > 0)


def timed(
    trellis: Trellis,
    path: Records,
    weights: Weights,
    symbols: SymbolTable,
    frame_rate: float,
    first_frame: int = 0,
) -> tuple[TimedWord, ...]:
    arcs, frames = path[path["word"] > 0], trellis.nodes["frame"].astype(float) + first_frame
    starts, ends = ((frames[arcs[side]] / frame_rate).tolist() for side in ("source", "target"))
    confidences = trellis.confidences(weights, arcs).tolist()
    return tuple(map(TimedWord, words_of(arcs, symbols), starts, ends, confidences))

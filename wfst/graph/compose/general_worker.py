"""The child process of the general route. It imports nothing of `wfst`, to start small and fast.

Usage: general_worker.py FOLDER MAX_STATES MAX_BYTES, with L.fst and G.fst in FOLDER.
"""

import contextlib
import ctypes
import signal
import sys
from pathlib import Path
from typing import Any

OVER_BUDGET = 3
STEPS = ("determinising G", "composing L and G", "determinising L∘G", "minimising L∘G")
# Weights closer than this are one weight. OpenFst's default, 1/1024, would show in the scores.
_DELTA = 1e-6
_PR_SET_PDEATHSIG = 1


def _compose(folder: Path, max_states: int) -> None:
    import pywrapfst as openfst

    def read(name: str) -> Any:
        fst = openfst.arcmap(openfst.Fst.read(str(folder / name)), map_type="to_log64")
        return fst.rmepsilon(delta=_DELTA)

    def within_budget(fst: Any) -> Any:
        if fst.num_states() > max_states:
            sys.exit(OVER_BUDGET)
        return fst

    steps = iter(STEPS)

    def begin_step() -> None:
        sys.stdout.buffer.write(next(steps).encode() + b"\n")
        sys.stdout.buffer.flush()

    begin_step()
    graph = within_budget(openfst.determinize(read("G.fst"), delta=_DELTA))
    begin_step()
    graph = openfst.compose(read("L.fst").arcsort("olabel"), graph.arcsort("ilabel"))
    begin_step()
    graph = within_budget(openfst.determinize(graph, delta=_DELTA))
    begin_step()
    graph = openfst.arcmap(openfst.arcmap(graph, _DELTA, "quantize"), map_type="to_std")
    # With labels and weights encoded as one symbol, minimising moves neither.
    encoder = openfst.EncodeMapper("standard", encode_labels=True, encode_weights=True)
    graph.encode(encoder).minimize().decode(encoder).write(str(folder / "LG.fst"))


def _limit_address_space(most_bytes: int) -> None:
    """A second line of defence, for growth that is too quick for the parent to see."""
    with contextlib.suppress(ImportError, ValueError, OSError):
        import resource

        limit = 2 * most_bytes + (1 << 30)
        resource.setrlimit(resource.RLIMIT_AS, (limit, limit))


def _end_with_parent() -> None:
    if sys.platform == "linux":
        ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, int(signal.SIGKILL))


if __name__ == "__main__":
    _end_with_parent()
    _limit_address_space(int(sys.argv[3]))
    try:
        _compose(Path(sys.argv[1]), int(sys.argv[2]))
    except MemoryError:
        sys.exit(OVER_BUDGET)

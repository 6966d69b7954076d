"""Oracle errors: the least edit distance between a reference and any path of a trellis."""

from collections.abc import Sequence

import numpy as np

from wfst import memory
from wfst.arrays import Ints, Records, frozen
from wfst.decode.lattice.trellis import Trellis
from wfst.decode.pruning import NARROW_THE_BEAMS
from wfst.fst.symbols import SymbolTable, labels_by_word
from wfst.kernels import kernel


def oracle_errors(trellis: Trellis, reference: Sequence[str], symbols: SymbolTable) -> int:
    """Return the fewest errors of any path, or one for each word if there is no path."""
    shape = len(trellis.nodes), len(reference) + 1
    memory.require(4 * shape[0] * shape[1], "the oracle of so long an utterance", NARROW_THE_BEAMS)
    errors = np.full(shape, 2**30, np.int32)
    errors[0] = np.arange(shape[1])
    labels = np.array(labels_by_word(symbols).get_all(reference, 0), np.int32)
    _fill(frozen(trellis.arcs), labels, errors)
    return int(errors[-1, -1]) if errors[-1, -1] < 2**30 else len(reference)


@kernel
def _fill(arcs: Records, labels: Ints, errors: Ints) -> None:
    """`errors[node, n]` becomes the least for a path to the node against the first `n` words."""
    for arc in arcs:
        before, after, word = errors[arc["source"]], errors[arc["target"]], arc["word"]
        for place in range(len(before)):
            least = min(after[place], before[place] + (word > 0))
            if place > 0:
                least = min(least, after[place - 1] + 1)
                if word > 0:
                    least = min(least, before[place - 1] + (word != labels[place - 1]))
            after[place] = least

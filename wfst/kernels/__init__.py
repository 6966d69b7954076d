"""Hot loops: a Python function enters, and leaves as something that Numba compiles when it must.

`dispatch.py` decides for each call between `compiling.py` and `interpreting.py`. Read it first.
Both get their copy of a kernel and its helpers from `linking.py`.
"""

import numpy as np

from wfst.kernels.dispatch import kernel, load_compiler
from wfst.kernels.linking import inline, prefetch

__all__ = ["inline", "kernel", "load_compiler", "mix", "prefetch"]


@inline
def mix(digest: int, value: int) -> int:
    """Fold the low 32 bits of `value` into a 32-bit hash, with no step that overflows."""
    product = (np.int64(digest) ^ (np.int64(value) & 0xFFFFFFFF)) * 0x5BD1E995
    return (product ^ (product >> 29)) & 0xFFFFFFFF  # type: ignore[return-value]

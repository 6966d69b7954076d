"""A shorter way through Numba's compiler.

Numba optimises each helper and makes machine code of it, and does both again in each caller. Ours
only ever run inlined, so once is enough, in the kernel. That takes two fifths off the compiling.
It reaches deep into Numba, so it is used only with the versions that it is known to work in.
"""

import functools
from types import SimpleNamespace
from typing import Any

import numba

_NEWEST_KNOWN = (0, 68)


@functools.cache
def pipeline(is_helper: bool) -> dict[str, Any]:
    """Return the option of `numba.njit` that chooses it, or none."""
    if numba.version_info.short > _NEWEST_KNOWN:
        return {}
    try:
        from numba.core.codegen import JITCodeLibrary
        from numba.core.compiler import Compiler
    except ImportError:
        return {}

    class KernelLibrary(JITCodeLibrary):  # type: ignore[misc]
        def _optimize_functions(self, module: Any) -> None:
            module.data_layout = self._codegen._data_layout

    class HelperLibrary(KernelLibrary):
        """It is only ever linked into others."""

        @property
        def codegen(self) -> Any:
            return SimpleNamespace(set_env=lambda *_: None) if self._finalized else self._codegen

        def _optimize_final_module(self) -> None:
            pass

        def _finalize_final_module(self) -> None:
            self._finalized = True

    class Shorter(Compiler):  # type: ignore[misc]
        def compile_extra(self, function: Any) -> Any:
            library = HelperLibrary if is_helper else KernelLibrary
            self.state.library = library(self.state.targetctx.codegen(), function.__qualname__)
            self.state.library.enable_object_caching()
            return super().compile_extra(function)

    return {"pipeline_class": Shorter}

"""Compile lexicons and grammars into decoder graphs.

The names in `__all__` are the whole public interface. Sub-packages are internal.
"""

import importlib
from typing import TYPE_CHECKING

__version__ = "0.1.0"

if TYPE_CHECKING:
    from wfst.errors import DependencyError, InputError, LimitError, OutputError, WfstError
    from wfst.fst.core import Fst
    from wfst.fst.io import from_pynini, read_fst, to_pynini, write_fst
    from wfst.fst.symbols import SymbolTable, read_symbols
    from wfst.graph.compiler import compile_lang
    from wfst.graph.lang import Lang
    from wfst.graph.verify import Verification, verify
    from wfst.lexicon.model import Lexicon
    from wfst.lexicon.reading import read_lexicon
    from wfst.lm.grammar import Grammar
    from wfst.lm.reading import acceptor_grammar, read_grammar
    from wfst.report.draw import draw
    from wfst.report.info import info

__all__ = [
    "DependencyError",
    "Fst",
    "Grammar",
    "InputError",
    "Lang",
    "Lexicon",
    "LimitError",
    "OutputError",
    "SymbolTable",
    "Verification",
    "WfstError",
    "acceptor_grammar",
    "compile_lang",
    "draw",
    "from_pynini",
    "info",
    "read_fst",
    "read_grammar",
    "read_lexicon",
    "read_symbols",
    "to_pynini",
    "verify",
    "write_fst",
]

# Imported on first use, so that `wfst --help` does not wait for NumPy and Numba.
_HOMES = {
    "errors": ("DependencyError", "InputError", "LimitError", "OutputError", "WfstError"),
    "fst.core": ("Fst",),
    "fst.io": ("from_pynini", "read_fst", "to_pynini", "write_fst"),
    "fst.symbols": ("SymbolTable", "read_symbols"),
    "graph.compiler": ("compile_lang",),
    "graph.lang": ("Lang",),
    "graph.verify": ("Verification", "verify"),
    "lexicon.model": ("Lexicon",),
    "lexicon.reading": ("read_lexicon",),
    "lm.grammar": ("Grammar",),
    "lm.reading": ("acceptor_grammar", "read_grammar"),
    "report.draw": ("draw",),
    "report.info": ("info",),
}

if not TYPE_CHECKING:  # A type checker should still reject a misspelt name.

    def __getattr__(name: str) -> object:
        for module, names in _HOMES.items():
            if name in names:
                return getattr(importlib.import_module(f"wfst.{module}"), name)
        raise AttributeError(f"module 'wfst' has no attribute {name!r}")

    def __dir__() -> list[str]:
        return [*__all__, "__version__"]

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
    from wfst.graph.grammars import read_grammar
    from wfst.graph.lang import Lang
    from wfst.graph.verify import Verification, verify
    from wfst.lexicon.model import Lexicon
    from wfst.lexicon.reading import read_lexicon
    from wfst.lm.distribution import Normalization, check_normalization, sample_sentences
    from wfst.lm.evaluation import Evaluation, evaluate
    from wfst.lm.grammar import Grammar
    from wfst.lm.ngram.mixing import mix, tune_weights
    from wfst.lm.ngram.pruning import prune
    from wfst.lm.ngram.training import train_ngram
    from wfst.lm.reading import acceptor_grammar
    from wfst.lm.word_pair.model import train_word_pair
    from wfst.lm.writing import write_grammar
    from wfst.report.draw import draw
    from wfst.report.info import info
    from wfst.text.conditioning import normalize_file, normalize_text
    from wfst.text.corpus import Corpus, read_corpus

__all__ = [
    "Corpus",
    "DependencyError",
    "Evaluation",
    "Fst",
    "Grammar",
    "InputError",
    "Lang",
    "Lexicon",
    "LimitError",
    "Normalization",
    "OutputError",
    "SymbolTable",
    "Verification",
    "WfstError",
    "acceptor_grammar",
    "check_normalization",
    "compile_lang",
    "draw",
    "evaluate",
    "from_pynini",
    "info",
    "mix",
    "normalize_file",
    "normalize_text",
    "prune",
    "read_corpus",
    "read_fst",
    "read_grammar",
    "read_lexicon",
    "read_symbols",
    "sample_sentences",
    "to_pynini",
    "train_ngram",
    "train_word_pair",
    "tune_weights",
    "verify",
    "write_fst",
    "write_grammar",
]

# Imported on first use, so that `wfst --help` does not wait for NumPy and Numba.
_HOMES = {
    "errors": ("DependencyError", "InputError", "LimitError", "OutputError", "WfstError"),
    "fst.core": ("Fst",),
    "fst.io": ("from_pynini", "read_fst", "to_pynini", "write_fst"),
    "fst.symbols": ("SymbolTable", "read_symbols"),
    "graph.compiler": ("compile_lang",),
    "graph.grammars": ("read_grammar",),
    "graph.lang": ("Lang",),
    "graph.verify": ("Verification", "verify"),
    "lexicon.model": ("Lexicon",),
    "lexicon.reading": ("read_lexicon",),
    "lm.distribution": ("Normalization", "check_normalization", "sample_sentences"),
    "lm.evaluation": ("Evaluation", "evaluate"),
    "lm.grammar": ("Grammar",),
    "lm.ngram.mixing": ("mix", "tune_weights"),
    "lm.ngram.pruning": ("prune",),
    "lm.ngram.training": ("train_ngram",),
    "lm.reading": ("acceptor_grammar",),
    "lm.word_pair.model": ("train_word_pair",),
    "lm.writing": ("write_grammar",),
    "report.draw": ("draw",),
    "report.info": ("info",),
    "text.conditioning": ("normalize_file", "normalize_text"),
    "text.corpus": ("Corpus", "read_corpus"),
}

if not TYPE_CHECKING:  # A type checker should still reject a misspelt name.

    def __getattr__(name: str) -> object:
        for module, names in _HOMES.items():
            if name in names:
                return getattr(importlib.import_module(f"wfst.{module}"), name)
        raise AttributeError(f"module 'wfst' has no attribute {name!r}")

    def __dir__() -> list[str]:
        return [*__all__, "__version__"]

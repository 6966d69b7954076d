"""Write a grammar in the format of its kind."""

from wfst.errors import InputError
from wfst.files import StrPath
from wfst.files.writing import atomic_file, writing
from wfst.lm.grammar import Grammar
from wfst.lm.hybrid.model import HybridGrammar
from wfst.lm.hybrid.storage import write_hybrid
from wfst.lm.ngram.arpa.writer import write_arpa
from wfst.lm.ngram.binary import write_binary_ngram
from wfst.lm.ngram.model import NgramModel, as_ngram
from wfst.lm.word_pair.model import WordPairGrammar
from wfst.lm.word_pair.storage import write_word_pair
from wfst.public import public


@public
def write_grammar(grammar: Grammar, path: StrPath, *, binary: bool = False) -> None:
    """Write an n-gram model as ARPA, a word-pair grammar as JSON, or a hybrid one as a folder.

    Args:
        grammar: The grammar.
        path: Where to write it. A file named `.gz`, `.bz2` or `.xz` is compressed.
        binary: Write an n-gram model in a form that `read_grammar` maps into memory, with no
            parsing and no rounding. Only `wfst` reads it.

    Raises:
        InputError: The grammar is an acceptor, which `write_fst` writes, or `binary` is asked of
            one that is no n-gram.
        OutputError: It could not be written. What was there before is unchanged.
    """
    if binary:
        with writing(path), atomic_file(path) as stream:
            write_binary_ngram(as_ngram(grammar, "stored in binary"), stream)
    elif isinstance(grammar, NgramModel):
        with writing(path, sum(grammar.counts)) as progress, atomic_file(path) as stream:
            write_arpa(grammar, stream, progress)
    elif isinstance(grammar, WordPairGrammar):
        with writing(path), atomic_file(path) as stream:
            write_word_pair(grammar, stream)
    elif isinstance(grammar, HybridGrammar):
        write_hybrid(grammar, path)
    else:
        raise InputError(f"{grammar!r} has no file format of its own. Write an FST with write_fst.")

"""The options that say how to read an FST or a grammar."""

from typing import Annotated

import click

import wfst
from wfst.cli.shared.commands import option_group
from wfst.cli.shared.options import Encoding, file_option, switch_option

Acceptor = Annotated[
    bool | None,
    click.option(
        "--acceptor/--transducer",
        default=None,
        help="Whether an arc of a text FST has one label or two.  [default: detected]",
    ),
]
ClampPositive = Annotated[
    bool, switch_option("--clamp-positive", "Read an ARPA file's positive log probabilities as 0.")
]


@option_group
class FstOptions:
    """How to read an FST, and name its labels."""

    isymbols: Annotated[str | None, file_option("--isymbols", "The input symbol table.")]
    osymbols: Annotated[str | None, file_option("--osymbols", "The output symbol table.")]
    acceptor: Acceptor
    encoding: Encoding

    def read(self, path: str) -> tuple["wfst.Fst", bool]:
        """Return the FST, and whether it has a symbol table that only its own file holds."""
        from wfst.graph.lang.symbol_tables import with_tables

        fst = wfst.read_fst(path, acceptor=self.acceptor, encoding=self.encoding)
        sides = (fst.input_symbols, self.isymbols), (fst.output_symbols, self.osymbols)
        has_own_table = any(table and not given for table, given in sides)
        return with_tables(fst, path, self.isymbols, self.osymbols, self.encoding), has_own_table


@option_group
class GrammarOptions:
    """How to read a grammar."""

    words: Annotated[
        str | None, file_option("--words", "The words.txt of an acceptor with integer labels.")
    ]
    clamp_positive: ClampPositive
    encoding: Encoding

    def read(self, path: str) -> "wfst.Grammar":
        return wfst.read_grammar(
            path,
            words=read_symbols_if_given(self.words, self.encoding),
            encoding=self.encoding,
            clamp_positive=self.clamp_positive,
        )

    def read_ngram(self, path: str, purpose: str) -> "wfst.Grammar":
        """Read an n-gram model, and refuse any other grammar. `purpose` is such as "mixed"."""
        model = self.read(path)
        if wfst.info(model)["kind"] != "ngram":
            raise wfst.InputError(f"{path}: only n-gram (ARPA) models can be {purpose}.")
        return model


def read_symbols_if_given(path: str | None, encoding: str | None) -> "wfst.SymbolTable | None":
    return wfst.read_symbols(path, encoding=encoding) if path else None

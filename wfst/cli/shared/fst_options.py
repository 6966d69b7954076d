"""The options that say how to read an FST or a grammar."""

from typing import Annotated, Any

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
class RuleOptions:
    """How to read a JSGF, SRGS or FSG grammar."""

    rule: Annotated[
        tuple[str, ...],
        click.option(
            "--rule",
            metavar="NAME",
            multiple=True,
            help="A JSGF or SRGS rule to match.  [default: the root, or else any public rule]",
        ),
    ]
    max_depth: Annotated[
        int | None,
        click.option(
            "--max-depth",
            type=click.IntRange(0),
            help="How deep a rule may be embedded in itself.  [default: refuse such a rule]",
        ),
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
        return self.named(wfst.read_fst(path, acceptor=self.acceptor, encoding=self.encoding), path)

    def named(self, fst: "wfst.Fst", path: str) -> tuple["wfst.Fst", bool]:
        """Like `read`, for an FST that has been read from `path`."""
        from wfst.graph.lang.symbol_tables import with_tables

        sides = (fst.input_symbols, self.isymbols), (fst.output_symbols, self.osymbols)
        has_own_table = any(table and not given for table, given in sides)
        return with_tables(fst, path, self.isymbols, self.osymbols, self.encoding), has_own_table


@option_group
class NgramOptions:
    """How to read a grammar, for a command that has no use for rules."""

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
            **self._more(),
        )

    def _more(self) -> dict[str, Any]:
        return {}

    def read_ngram(self, path: str, purpose: str) -> "wfst.Grammar":
        """Read an n-gram model, and refuse any other grammar. `purpose` is such as "mixed"."""
        model = self.read(path)
        if wfst.info(model)["kind"] != "ngram":
            raise wfst.InputError(f"{path}: only n-gram (ARPA) models can be {purpose}.")
        return model


@option_group
class GrammarOptions(NgramOptions):
    """How to read a grammar of any kind."""

    rules: RuleOptions = RuleOptions((), None)

    def _more(self) -> dict[str, Any]:
        return vars(self.rules)


def read_symbols_if_given(path: str | None, encoding: str | None) -> "wfst.SymbolTable | None":
    return wfst.read_symbols(path, encoding=encoding) if path else None

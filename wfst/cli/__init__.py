"""The `wfst` command: parse, call the library, print.

Commands import the library inside their bodies, so that `--help` answers at once.
"""

import click

from wfst import __version__
from wfst.cli import (
    adapting,
    building,
    decoder_graphs,
    decoding,
    graphs,
    hybrid,
    lexicon,
    lm,
    new_words,
    rescoring,
    score,
    text,
    vocabularies,
)
from wfst.cli.common import Program


@click.group(cls=Program, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(__version__, prog_name="wfst")
def main() -> None:
    """Compile lexicons and grammars into decoder graphs, and decode with them."""


for _group, _commands in {
    adapting.group: vocabularies.COMMANDS,
    lexicon.group: new_words.COMMANDS,
    lm.group: (*hybrid.COMMANDS, rescoring.endings_command),
    main: (
        *building.COMMANDS,
        *graphs.COMMANDS,
        *decoding.COMMANDS,
        rescoring.rescore_command,
        score.score_command,
        *(module.group for module in (adapting, decoder_graphs, lexicon, lm, text)),
    ),
}.items():
    for _command in _commands:
        _group.add_command(_command)

"""The `wfst` command: parse, call the library, print.

Commands import the library inside their bodies, so that `--help` answers at once.
"""

import click

from wfst import __version__
from wfst.cli import build as building
from wfst.cli import compile as graphs
from wfst.cli import decode as decoding
from wfst.cli import graph as decoder_graphs
from wfst.cli import rescore as rescoring
from wfst.cli import score, text
from wfst.cli.adapt import story as adapting
from wfst.cli.adapt import vocabulary as vocabularies
from wfst.cli.lexicon import convert
from wfst.cli.lexicon import g2p as new_words
from wfst.cli.lm import hybrid, train
from wfst.cli.shared.program import Program


@click.group(cls=Program, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(__version__, prog_name="wfst")
def main() -> None:
    """Compile lexicons and grammars into decoder graphs, and decode with them."""


for _group, _commands in {
    adapting.group: vocabularies.COMMANDS,
    convert.group: new_words.COMMANDS,
    train.group: (*hybrid.COMMANDS, rescoring.endings_command),
    main: (
        *building.COMMANDS,
        *graphs.COMMANDS,
        *decoding.COMMANDS,
        rescoring.rescore_command,
        score.score_command,
        *(module.group for module in (adapting, decoder_graphs, convert, train, text)),
    ),
}.items():
    for _command in _commands:
        _group.add_command(_command)

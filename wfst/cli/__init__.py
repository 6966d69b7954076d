"""The `wfst` command: parse, call the library, print.

Commands import the library inside their bodies, so that `--help` answers at once.
"""

import click

from wfst import __version__
from wfst.cli import decoder_graphs, decoding, graphs, hybrid, lexicon, lm, new_words, text
from wfst.cli.common import Program


@click.group(cls=Program, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(__version__, prog_name="wfst")
def main() -> None:
    """Compile lexicons and grammars into decoder graphs, and decode with them."""


_GROUPS = (decoder_graphs.group, lexicon.group, lm.group, text.group)
for _command in new_words.COMMANDS:
    lexicon.group.add_command(_command)
for _command in hybrid.COMMANDS:
    lm.group.add_command(_command)
for _command in (*graphs.COMMANDS, *decoding.COMMANDS, *_GROUPS):
    main.add_command(_command)

"""The `wfst` command: a command line enters, and files and printed figures leave.

Each command or group has a file or package of its own name. Read `compile.py` first, then
`shared/commands.py`. Commands import the library inside their bodies, so that `--help` is quick.
"""

import click

from wfst import __version__
from wfst.cli import adapt, graph, lexicon, lm, text
from wfst.cli.build import build_command
from wfst.cli.compile import compile_command
from wfst.cli.decode import decode_command
from wfst.cli.demo import demo_command
from wfst.cli.draw import draw_command
from wfst.cli.example import example_command
from wfst.cli.export import export_command
from wfst.cli.info import info_command
from wfst.cli.report import report_command
from wfst.cli.rescore import rescore_command
from wfst.cli.score import score_command
from wfst.cli.shared.program import Program
from wfst.cli.simulate import simulate_command
from wfst.cli.tune import tune_command
from wfst.cli.verify import verify_command
from wfst.cli.vosk import vosk_command
from wfst.cli.warm import warm_command

main = Program(
    "wfst",
    "Compile lexicons and grammars into decoder graphs, and decode with them.",
    {
        "Start here": [example_command, demo_command, build_command, warm_command],
        "Prepare the text, the lexicon and the grammar": [text.group, lexicon.group, lm.group],
        "Build the graphs": [compile_command, verify_command, graph.group],
        "Decode and evaluate": [
            simulate_command,
            decode_command,
            tune_command,
            rescore_command,
            score_command,
        ],
        "Adapt": [adapt.group, vosk_command],
        "Inspect and convert": [info_command, draw_command, export_command, report_command],
    },
)
click.version_option(__version__, prog_name="wfst")(main)

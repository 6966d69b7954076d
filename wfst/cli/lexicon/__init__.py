"""`wfst lexicon`: word lists and lexicons enter, and lexicons, word loops and figures leave.

Read `convert.py` first.
"""

from wfst.cli.lexicon import convert, g2p, shape, stats, tokens
from wfst.cli.shared.commands import Group

group = Group(
    "lexicon",
    "Make, convert and describe pronunciation lexicons.",
    {
        "Pronounce new words": [
            g2p.train_command,
            g2p.guess_command,
            g2p.graphemic_command,
            tokens.tokens_command,
        ],
        "Change the format or the units": [
            convert.convert_command,
            convert.syllables_command,
            convert.visyllables_command,
            convert.visemes_command,
            convert.triphones_command,
        ],
        "Build and describe": [shape.shape_command, stats.stats_command],
    },
)

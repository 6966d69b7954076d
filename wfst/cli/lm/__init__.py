"""`wfst lm`: text and language models enter, and language models and their figures leave.

Read `train.py` first.
"""

from wfst.cli.lm import evaluation, hybrid, operations, parse, train
from wfst.cli.shared.commands import Group

group = Group(
    "lm",
    "Train, mix, prune and evaluate language models (grammars).",
    {
        "Train": [train.train_command, train.word_pair_command, train.endings_command],
        "Hybrid class grammars": [
            hybrid.select_command,
            hybrid.hybrid_command,
            hybrid.tag_command,
            hybrid.project_command,
        ],
        "Change": [
            operations.mix_command,
            operations.retrain_command,
            operations.prune_command,
            operations.binary_command,
        ],
        "Evaluate": [
            evaluation.eval_command,
            evaluation.check_command,
            evaluation.sample_command,
            parse.parse_command,
        ],
    },
)

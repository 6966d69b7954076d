"""`wfst adapt`: a recogniser and new text enter, and an adapted model and lang directory leave.

Read `add_words.py` first.
"""

from wfst.cli.adapt import add_words, day, index, story, vocabulary
from wfst.cli.shared.commands import Group

group = Group(
    "adapt",
    "Keep a recogniser current: vocabularies, new words, and daily and story models.",
    {
        "Vocabularies": [
            vocabulary.growth_command,
            vocabulary.oov_command,
            vocabulary.vocabulary_command,
            add_words.add_words_command,
        ],
        "Adapt to documents": [index.index_command, day.day_command, story.story_command],
    },
)

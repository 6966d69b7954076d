"""Phone sets: a `Lexicon` and a language's table enter, and a `Lexicon` in other units leaves.

Read `transcribing.py` first. `phone_sets.py` loads the table, `ipa.py` and `notations.py` parse a
pronunciation into segments, and `syllables.py` groups those.
"""

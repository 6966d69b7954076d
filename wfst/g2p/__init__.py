"""Grapheme-to-phoneme conversion, by a joint-sequence model.

A `Lexicon` enters `training.py`, and a `G2P` leaves. With that, `guessed_lexicon.py` turns words
into a lexicon. Read `model.py` first, and `alignment.py` for what a graphone is.
"""

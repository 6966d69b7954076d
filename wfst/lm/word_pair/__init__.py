"""The word-pair grammar: which words may follow which, with no back-off.

Text enters, and a `WordPairGrammar` leaves. Read `model.py` first. `storage.py` is its JSON file.
"""

"""Pronunciation lexicons: files or entries in memory enter, and a checked `Lexicon` leaves.

Read `model.py` first. `formats/` reads and writes the files, and `phonetics/` changes the phone set
or the units. `graphemic.py` and `subwords.py` make the units of a word from its letters.
"""

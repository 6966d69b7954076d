"""Lexicon files: one in any known format enters and a `Lexicon` leaves, or the other way round.

Read `reading.py` first. `layouts.py` detects the format and cuts the lines into rows, with a module
for each format or ambiguity. `faults.py` reports the rows that cannot be used.
"""

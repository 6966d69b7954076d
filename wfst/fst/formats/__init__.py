"""OpenFst's file formats: bytes or lines enter and an `Fst` leaves, and the other way.

`../io.py` chooses among them. Read `binary.py` first: the `ngram` and look-ahead types share its
header.
"""

"""Diacritic restoration, such as Russian ё and Romanian ș (Shin 2013, appendix A).

Text with its diacritics, and any word lists, enter `training.py`, and a `Restorer` leaves.
Read `model.py` first: it lists each word's candidates, and n-gram models choose among them.
"""

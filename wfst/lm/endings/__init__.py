"""A maximum-entropy model of word endings, for rescoring n-best lists.

Text enters `training.py`, and an `EndingsModel` leaves. Read `features.py` first, then `model.py`.
"""

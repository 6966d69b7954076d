"""Verification of a lang against its grammar, and of a decoder graph against its lang and model.

A lang or a graph enters, and a `Verification` leaves. Read `checks.py` first. For a lang,
`checkers.py` has each check, and `paths.py` the comparison of sampled paths. For a graph, those are
`graph_checker.py` and `alignments.py`, and `phone_models.py` says what each kind of model allows.
"""

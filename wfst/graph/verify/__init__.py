"""Verification that L∘G is L composed with G, and that G scores as its source grammar does.

A `Lang` or a lang directory enters, and a `Verification` leaves. Read `checks.py` first.
`checkers.py` has each check, and `paths.py` the comparison of sampled paths.
"""

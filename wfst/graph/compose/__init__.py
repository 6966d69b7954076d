"""L∘G: the lexicon composed with the grammar, determinised and minimised.

L and G enter, and one FST from phones to words leaves. Read `direct.py` first: it builds the result
in one pass, if G is deterministic. `general.py` takes any other G through OpenFst, and is the
direct route's oracle.
"""

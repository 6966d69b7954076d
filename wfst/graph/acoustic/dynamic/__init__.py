"""Graphs that keep the lexicon and the grammar apart, for the decoder to compose as it searches.

Read `graph.py` first. `lexicon_tree.py` is its L, and `sources.py` gets the pronunciations and the
grammar from a lang or a lexicon. `decode/composition` has the other half.
"""

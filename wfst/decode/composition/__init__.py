"""Composition at run time: the grammar's side of a search over a dynamic graph.

A token is a state of H∘C∘L with a *history*, which says where in the grammar its path is. Read
`composer.py` first, for the arrays, and then `crossing.py`, which takes a history across an arc,
with `lookahead.py` and `ranges.py`. `composition.py` makes the arrays from a grammar
(`automata.py`), and from its `additions.py`: slots and hotwords (`overlay.py`), and new words
(`spelling.py`). `histories.py` owns what belongs to one search.
"""

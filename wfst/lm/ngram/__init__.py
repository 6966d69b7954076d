"""Back-off n-gram models, as in ARPA files.

An `NgramModel` comes from `arpa/` or `training/`, is changed in `operations/`, and leaves as G
through `automaton.py`. Read `trie.py` first, and then `model.py`. A model is built and edited as
`tables.py` (rows of words, in any order) or `layers.py` (sorted columns, one set per order).
"""

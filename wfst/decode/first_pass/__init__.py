"""The first pass: token-passing Viterbi beam search, as in Kaldi's `LatticeFasterDecoder`.

A decoder graph and frames of scores enter, and a word trellis leaves. Read `tokens.py` first, for
tokens, links and lattice pruning. `search.py` runs the kernels of `beam.py`, and `segments.py`
groups the links into words.
"""

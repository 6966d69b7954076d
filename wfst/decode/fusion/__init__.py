"""Sound and video before the search: they leave in step, weighted, and fused for the first pass.

Read `streams.py` first. `reliability.py` judges a stream by its own scores, `agreement.py` the two
against each other, through the table of `coupling.py`, and `surprise.py` the sound against the
grammar. `weights.py` draws the conclusion. `lookahead.py` lets the video guide the first pass.
"""

"""Sound and video before the search: they leave in step, weighted, and fused for the first pass.

Read `streams.py` first. `reliability.py` judges a stream by its own scores, `agreement.py` the two
against each other, through the table of `coupling.py`, and `weights.py` draws the conclusion.
`lookahead.py` uses the same table to let the video guide the first pass.
"""

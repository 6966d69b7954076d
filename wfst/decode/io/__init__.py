"""The decoder's files: scores enter, and hypotheses, CTM, n-best lists and lattices leave.

Read `scores.py` first for the input, and `outputs.py` for the output. The rest are the formats.
"""

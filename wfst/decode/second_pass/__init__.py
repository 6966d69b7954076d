"""The second pass: a trellis or n-best lists enter, and leave with new costs.

Read `lattice_rescoring.py` first, which replaces the grammar's costs, by the node splitting of
`histories.py`. `visual.py` adds the video's costs, and `nbest_rescoring.py` reranks n-best lists.
"""

"""The second pass: a trellis or n-best lists enter, and leave with new costs.

Read `lattice_rescoring.py` first, which replaces the grammar's costs, by the node splitting of
`histories.py`. `visual_rescoring.py` adds the video's costs to a trellis as it is. `placement.py`
searches a word graph in both streams, for which `realignment.py` aligns the sound afresh.
`nbest_rescoring.py` reranks n-best lists.
"""

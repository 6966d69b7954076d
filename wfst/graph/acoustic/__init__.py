"""From L∘G to a decoder graph: HCLG for an HMM model, or TLG for a CTC model.

A lang and the structure of an acoustic model enter, and a `DecoderGraph` leaves. Read `graphs.py`
first, then `hmm/` or `ctc/`. Both build their states outwards from the start, with `expansion.py`,
and keep the word boundaries of `boundaries.py`, which give decoded words their times.
"""

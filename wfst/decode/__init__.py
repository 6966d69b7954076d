"""Decoding: a decoder graph and per-frame scores enter, and words with their times leave.

Read `decoder.py` first, and then `passes.py`, which has the steps in order. `first_pass/` is the
Viterbi beam search, which leaves a word trellis (`lattice/`). `second_pass/` rescores that with
another grammar or with video. `fusion/` weighs sound and video, and `joint.py` searches them
together. `io/` has the file formats, and `evaluation/` the error rates.
"""

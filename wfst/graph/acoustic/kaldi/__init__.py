"""HCLG for a Kaldi model, as `mkgraph.sh` builds it.

A model's `tree` and `final.mdl` enter with a lang, and a graph over transition ids leaves. Read
`graph.py` first. `model.py` reads the two files, and `hmms.py` turns them into the HMMs that
`../hmm` composes with L∘G.
"""

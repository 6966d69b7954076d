"""Commands with the arguments of Kaldi's `prepare_lang.sh`, `format_lm.sh` and `mkgraph.sh`.

A command line enters, and a lang directory or a graph leaves. Read `mkgraph.py` first, then
`script.py`, which the three share. They run one after another, so each imports only what it needs:
that is why they are not under `cli`.
"""

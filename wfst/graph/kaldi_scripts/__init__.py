"""The two steps in which Kaldi's recipes make a lang directory.

A lexicon enters `prepare_lang.py`, which is the file to read first, and an ARPA model
`format_lm.py`. Like Kaldi's scripts they write no manifest, and may write into a lang directory
that is there.
"""

"""Vosk's model folders.

A small Vosk model and a grammar enter, and a model with that grammar leaves. Read `adaptation.py`
first. `layout.py` says where Vosk looks for each file, and `words.py` which words a model can say.
`sentences.py` tells kinds of text apart, and `edits.py` keeps what a user changed in an output.
"""

"""The lang directory: writing ours, and opening ours or Kaldi's.

Compiled graphs enter as a `Lang`, and leave as Kaldi's files and a manifest. Read `lang.py` first.
`kaldi_lang.py` opens a directory that Kaldi made, and `grammars.py` opens any grammar.
"""

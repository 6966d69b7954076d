"""Graph construction: from a lexicon and a grammar to H∘C∘L∘G or T∘L∘G.

A `Lexicon` and a `Grammar` enter. L (`lexicon/`) and G (`grammar.py`) are composed (`compose/`) and
leave as a `Lang` (`lang/`), which `verify/` checks and `acoustic/` expands into a `DecoderGraph`.
Read `compiler.py` first.
"""

"""L, the lexicon transducer, as Kaldi's `prepare_lang.sh` makes it.

A `Lexicon` of strings enters and gets its symbol tables (`inventory.py`). It leaves as a
`LabelledLexicon`, with disambiguation symbols, and as L (`lexicon_fst.py`). Read `labelled.py`
first.
"""

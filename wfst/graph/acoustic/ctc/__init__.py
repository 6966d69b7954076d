"""T, the CTC topology, and the token tables of CTC models.

L∘G and a model's tokens (`tokens.py`) enter. Phones become tokens (`token_labels.py`), each word
label moves onto a token (`word_labels.py`), and T∘L∘G leaves. Read `topology.py` first.
`token_lexicon.py` spells words in the tokens, for a model that has no lexicon.
"""

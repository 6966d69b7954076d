"""C and H: phones in context, and their HMM states.

L∘G and a table of tied states enter, and H∘C∘L∘G leaves. Read `context.py` first, which makes
C∘L∘G, and then `states.py`. `hmm_set.py` reads the table, and `tying.py` matches it to the lang.
"""

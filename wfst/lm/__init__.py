"""Language models and grammars: the G of L∘G.

Text, ARPA files and acceptors enter, and a `Grammar` leaves, to be scored, compiled or written.
Read `grammar.py` first: it is the protocol that every family offers. `ngram/`, `word_pair/`,
`hybrid/` and `acceptor.py` are the families. `endings/` rescores whole sentences.
"""

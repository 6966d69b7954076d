"""Rule grammars: JSGF, SRGS (ABNF and XML) and Sphinx's FSG.

`documents.py` reads a file into the trees of `syntax.py`, and `linking.py` resolves its references.
`network.py` makes an automaton of each rule, and `expansion.py` joins those into one. From that,
`automaton.py` makes G, and `matching.py` finds a sentence's parse. Read `grammar.py` first.
"""

"""Class-based grammars: a class is predicted from earlier classes, then a word from its class.

A `TaggedCorpus` enters `training.py`, and a `HybridGrammar` leaves. Read `model.py` first.
`forward.py` and `best_path.py` run over `class_model.py` and `word_probs.py`, and `automaton.py`
builds G. `structure.py` and `selection.py` say which factors of a class depend on which.
`tuning.py` chooses the options on held-out text, and the models of a `mixture.py`.
"""

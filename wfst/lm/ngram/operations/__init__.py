"""Operations on trained n-gram models: models enter, and a normalised model leaves.

Read `mixture.py` first, for linear interpolation. `entropy_pruning.py` shrinks a model,
`vocabulary_edits.py` adds and removes words, and `weak_ngrams.py` re-estimates singletons.
"""

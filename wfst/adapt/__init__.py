"""Language-model adaptation: models, lexicons and dated documents enter, and updated ones leave.

Read `story.py` first: it retrieves documents from `index.py` and mixes their n-grams into a model.
`daily.py` does so by date, `vocabulary.py` chooses the words, and `new_words.py` adds single ones.
"""

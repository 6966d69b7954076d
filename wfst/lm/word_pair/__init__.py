"""The word-pair grammar: which words may follow which."""

"""Restore ё and diacritics: candidates for each word, and an n-gram to choose (Shin 2013, A)."""

"""Pronunciations for new words, by a joint-sequence model."""

"""Corpora, plain and tagged, and the conditioning of raw text."""

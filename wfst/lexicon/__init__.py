"""Pronunciation lexicons and their file formats."""

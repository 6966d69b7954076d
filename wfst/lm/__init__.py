"""Grammars: a sub-package per family, and one protocol that they all offer."""

"""Hybrid grammars: a class is chosen from earlier classes, then a word from its class."""

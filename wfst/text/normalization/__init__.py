"""Text normalisation: raw text enters, and sentences of spoken words leave.

Read `normalizer.py` first. Each line is cleaned (`characters.py`) and tokenised (`scanner.py`).
Numbers are classified (`numerals.py`, `amounts.py`) and then put into words (`verbalizer.py`).
All that depends on the language comes from its table (`rules.py`).
"""

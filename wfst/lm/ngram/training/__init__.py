"""Estimate an n-gram model: a corpus enters, and an `NgramModel` leaves.

Read `in_memory.py` first. For each order it takes `counts.py`, then the discounts of
`smoothing.py`, then the probabilities of `estimation.py`. `sharded/` does the same through files.
"""

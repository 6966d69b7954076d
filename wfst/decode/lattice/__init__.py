"""The word trellis, which is this decoder's lattice, and the algorithms on it.

A trellis enters. Its best paths, confidences, oracle errors or determinised lattice leave. Read
`trellis.py` first.
"""

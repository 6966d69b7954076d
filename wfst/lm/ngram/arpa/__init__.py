"""The ARPA format: a file enters and an `NgramModel` leaves, or the reverse.

Read `reader.py` first. `line_parser.py` is its inner loop, and `writer.py` the way back.
"""

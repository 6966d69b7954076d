"""Beam search, the word trellis, the second pass, streaming and error rates."""

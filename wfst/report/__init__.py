"""Describe and draw what was built."""

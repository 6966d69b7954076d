"""Compile the kernels ahead of their use. Read `cache.py` first. `jobs.py` has what it runs."""

"""Train an n-gram model that does not fit in memory: text files enter, and an ARPA file leaves.

Read `pipeline.py` first. It runs the map and reduce steps of `tasks.py`, on threads or a cluster.
"""

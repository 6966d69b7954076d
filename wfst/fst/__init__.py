"""The FST type, its symbol tables, its algorithms and OpenFst's file formats.

OpenFst's binary and text files enter and leave through `io.py`. In between, an `Fst` is a few NumPy
arrays. Nothing here knows of lexicons or grammars. Read `core.py` first, then `algorithms.py`.
"""

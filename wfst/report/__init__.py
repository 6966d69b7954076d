"""Descriptions of what was built: graphs, grammars, lexicons or a build enter, and figures leave.

Read `info.py` first. `lexicon_stats.py` measures homophony, and `page.py` writes a build's HTML
report from `sections.py`.
"""

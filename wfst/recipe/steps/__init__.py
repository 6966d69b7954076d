"""What each stage of a build runs: earlier stages' folders enter, and a folder and figures leave.

`../plan.py` puts them in order. Read `lexicon_steps.py` first.
"""

"""Simulated speech: a text and a lexicon enter, and audio and video scores leave, with their HMMs.

Read `simulation.py` first. `synthetic_scores.py` has the model that the scores are drawn from.
`example.py` writes inputs for a newcomer.
"""

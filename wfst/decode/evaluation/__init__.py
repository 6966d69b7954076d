"""Scoring and tuning: hypotheses and references enter, and error rates or best weights leave.

Read `error_rates.py` first. `tuning.py` tunes the decoder, and `nbest_tuning.py` n-best rescoring.
"""

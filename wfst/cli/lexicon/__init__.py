"""The `wfst lexicon` commands."""

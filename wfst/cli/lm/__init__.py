"""The `wfst lm` commands."""

"""The `wfst adapt` commands."""

"""The maximum-entropy model of word endings."""

"""Per-language tables and examples, as data files."""

"""Train an n-gram model that does not fit in memory, in shards on disk."""

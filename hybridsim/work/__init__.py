"""Units of work: what they cost, and how they are shared among threads and shards."""

"""Records on disk: spooled, written as immutable parts, and merged into one result file."""

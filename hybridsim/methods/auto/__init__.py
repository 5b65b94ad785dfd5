"""`method: auto`: each point waits or searches, whichever gives its lifetime sooner."""

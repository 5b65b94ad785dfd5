"""One point of a sweep: its resolved values, and the starts and graphs that its replicas draw."""

"""From a config to its sweep: the resolved points and their keys, today or as they were stored."""

"""From a config to its resolved points, their keys and their random draws."""

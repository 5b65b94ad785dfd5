"""From YAML, a dict or the command line to a checked config."""

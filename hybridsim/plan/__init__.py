"""From a config to points, replicas and units of work."""

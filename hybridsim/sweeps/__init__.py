"""A sweep's points, and the files that store them and their work."""

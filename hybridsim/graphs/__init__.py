"""Graphs from files and from generators. NetworkX and SciPy are imported only when needed."""

"""Graphs from files, from Python and from generators.

A parser gives a `Listing` of nodes and edges, or a matrix's `Weights`. Only `assembly` and `order`
decide what those mean. NetworkX and SciPy are imported only when needed.
"""

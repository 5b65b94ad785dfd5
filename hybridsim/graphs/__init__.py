"""The graphs of a network and the values of its nodes: from files, from Python or generated.

Start at `reader`. It hands a file to the parser of its format, which gives edges or a matrix, and
`assembly` makes a `Matrix` of either. NetworkX and SciPy are imported only when they are needed.
"""

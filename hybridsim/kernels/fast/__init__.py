"""The fast path's oscillators: in single precision, with a few standing in for the locked ones."""

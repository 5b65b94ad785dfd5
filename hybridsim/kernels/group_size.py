"""The size of a group of replicas, known without loading the compiler."""


def group_size(N: int, fast: bool = True) -> int:
    """How many replicas the kernel steps together: eight, or as many as stay in the cache."""
    return max(1, min(8, (32768 if fast else 4096) // N))

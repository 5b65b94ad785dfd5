"""The kernel for networks, noise, frequency feedback and the pulse drive.

A vector holds eight nodes of one replica, or on the fast path sixteen oscillators: a *block*. A
quantity that an all-to-all layer makes the same for all nodes is kept in a single block.
"""

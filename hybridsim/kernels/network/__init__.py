"""The kernel for networks, noise, frequency feedback and the pulse drive.

It steps one replica at a time, with eight of its nodes in each vector: a *block*. A quantity that
an all-to-all layer makes the same for all nodes is kept in a single block.
"""

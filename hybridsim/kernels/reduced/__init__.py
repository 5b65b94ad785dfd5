"""The kernel of the theory, which takes infinitely many oscillators and switches through a period.

In the frame of the oscillators' mean phase, every switch has x = u + Re(w e^{i(φ − β)}) − δ. Here β
is its lag, δ the offset of its threshold, and φ the angle by which the mean phase has turned. A few
numbers therefore describe the whole system. docs/stability.md has their equations.
"""

"""Compiled time stepping. Kernels know arrays, and nothing of configs or files."""

"""Compiles kernels with numba and keeps their machine code, in a way that cannot stop a run."""

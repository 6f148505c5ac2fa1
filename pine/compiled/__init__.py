"""Numba kernels: a safe disk cache, and small building blocks for any kernel."""

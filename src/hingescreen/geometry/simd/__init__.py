"""SIMD vector types and operations for use inside numba kernels."""

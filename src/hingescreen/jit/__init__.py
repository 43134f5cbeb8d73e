"""How the numerical kernels are compiled with numba, and cached between processes."""

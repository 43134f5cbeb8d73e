"""Vector instructions that kernels can call."""

"""Numerical methods on coordinate arrays: superposition, RMSDh(k), SS and flexibility."""

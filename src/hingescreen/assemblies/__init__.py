"""Biological assemblies: building them, mapping their chains, and their rigid bodies."""

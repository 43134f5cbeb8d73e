"""Comparing biological assemblies, for motions between chains."""

"""Sequence alignment, the k-mer index, and clustering chains into proteins and families."""

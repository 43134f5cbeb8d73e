"""Residues in, matches out: alignment, the k-mer index and residue matching."""

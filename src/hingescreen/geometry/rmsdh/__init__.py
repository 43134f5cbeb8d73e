"""RMSDh(k), the least RMSD with k hinges, computed exactly (Shibuya 2007)."""

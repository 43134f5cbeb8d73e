"""Search by structure: the structural alphabet, its index, and flexible alignment."""

"""Which chains are one protein, and its conformers and states."""

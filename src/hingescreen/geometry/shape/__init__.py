"""Finding and aligning relatives from coordinates alone."""

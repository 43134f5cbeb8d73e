"""Arrays in, arrays out: superposition, RMSDh, SS, flexibility and motion."""

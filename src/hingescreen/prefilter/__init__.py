"""From chains to the pairs that are worth a fit: candidates, matching and SS."""

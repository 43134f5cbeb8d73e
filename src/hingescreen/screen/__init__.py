"""From stored chains to tables: candidates, matching, comparison and training."""

"""A protein's conformational states, and what tells them apart."""

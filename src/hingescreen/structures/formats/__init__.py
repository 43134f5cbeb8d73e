"""Parsers for each file format. Each turns text or bytes into a gemmi structure and a header."""

"""Bytes in, chains out."""

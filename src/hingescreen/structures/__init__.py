"""Ids, lists, downloads, reading structure files, and the chain store."""

"""Domains, hinges and screw axes, for two conformations or many."""

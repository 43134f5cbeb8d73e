"""Surviving pairs in, exact fits and hinge calls out."""

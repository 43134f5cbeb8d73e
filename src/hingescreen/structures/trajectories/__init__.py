"""Frames of simulations, as chains."""

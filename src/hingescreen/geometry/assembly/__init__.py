"""Complexes of many chains: which chain is which, how they pack, and what moves as one."""

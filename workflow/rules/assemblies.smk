# From the entries' operators to the motions between their chains.

FINDINGS = []

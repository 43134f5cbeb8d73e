"""From the cuts of RMSDh(k) to an account of the motion: domains, hinges and a verdict."""

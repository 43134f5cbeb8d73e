"""Learning an SS table from a snapshot, and measuring it on families that it has not seen."""

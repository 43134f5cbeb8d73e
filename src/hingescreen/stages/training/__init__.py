"""Training an SS table on a snapshot."""

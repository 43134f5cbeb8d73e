"""What the user asked for: lists, names, and the files that they lead to."""

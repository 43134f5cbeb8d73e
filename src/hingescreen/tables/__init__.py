"""The one declaration of every column, and writing and reading the result tables."""

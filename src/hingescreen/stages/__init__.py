"""The rules of the workflow, from files to files."""

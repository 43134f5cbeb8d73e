"""Moved."""

from hingescreen.assemblies.assembly_rows import stored_motions as stored_motions  # RENAMED

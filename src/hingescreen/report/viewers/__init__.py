"""A scene as files for PyMOL, ChimeraX and Mol*."""

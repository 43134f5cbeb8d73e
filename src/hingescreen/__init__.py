"""Screen protein structures for hinge motions."""

__version__ = "0.1.0"

"""Reading structure files and trajectories into protein chains. ``reading`` is the entry point."""

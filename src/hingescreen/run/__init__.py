"""Starting a run: its folder, the manifests that jobs read, and Snakemake itself."""

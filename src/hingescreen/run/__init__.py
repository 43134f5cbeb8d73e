"""The output folder, and starting Snakemake."""

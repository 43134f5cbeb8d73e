"""Read the lists and scan the folders."""

from pathlib import Path

from hingescreen.run.job import job

with job(snakemake):
    from hingescreen.inputs import manifests
    from hingescreen.inputs.request import read_request

    out, n_shards = snakemake.output, snakemake.params.n_shards
    outdir = Path(out.listing).absolute().parents[1]  # With a module's prefix, if it has one.
    request = read_request(snakemake.params.settings | {"outdir": str(outdir)})
    manifests.write_manifests(Path(out.manifests), request, n_shards)
    manifests.write_listing(Path(out.listing), request)
    manifests.write_wanted(Path(out.wanted), request)
    manifests.write_inventory(Path(out.inventory), request, n_shards)

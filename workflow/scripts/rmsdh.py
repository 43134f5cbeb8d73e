"""Fit one shard of the survivors, and call their hinges."""

from pathlib import Path

from hingescreen.run.job import job, paths

with job(snakemake):
    from hingescreen.motion.records import Criteria
    from hingescreen.stages.rmsdh import call_survivors
    from hingescreen.store.catalogue import Catalogue
    from hingescreen.tables.columns import wants_residues
    from hingescreen.tables.shard_parts import write_parts

    settings = snakemake.params.settings
    catalogue = Catalogue(Path(snakemake.input.catalogue), paths(snakemake.input.chains))
    parts = {name: Path(path) for name, path in snakemake.output.items()}
    residues = wants_residues(settings["residue_table"], len(catalogue.names))
    calls = call_survivors(
        Path(snakemake.input.survivors),
        catalogue,
        Criteria.of(settings, listed=snakemake.params.listed),
        [name for name in parts if residues or name != "residues"],
    )
    write_parts(parts, calls, settings["max_hinges"])

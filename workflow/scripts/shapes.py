"""Work out the shape letters of the chains that a search by shape compares."""

from pathlib import Path

from hingescreen.run.job import job, paths

with job(snakemake):
    from hingescreen.geometry.ss_table import load_table
    from hingescreen.stages.shape_search import write_shapes
    from hingescreen.store.catalogue import Catalogue
    from hingescreen.store.parquet import read_frame

    write_shapes(
        Path(snakemake.output.shapes),
        read_frame(Path(snakemake.input.work_list)),
        Catalogue(Path(snakemake.input.catalogue), paths(snakemake.input.chains)),
        load_table(snakemake.params.settings["ss_table"]).shape_scores,
    )

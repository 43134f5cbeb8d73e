"""Turn the counts into a calibrated SS table."""

from pathlib import Path

from hingescreen.run.job import job, paths

with job(snakemake):
    from hingescreen import atomic
    from hingescreen.geometry.ss_table import save_table
    from hingescreen.report.training_plots import plot_training
    from hingescreen.stages.training.ss_training import learn
    from hingescreen.store.catalogue import Catalogue

    given, out = snakemake.input, snakemake.output
    catalogue = Catalogue(Path(snakemake.input.catalogue), paths(snakemake.input.chains))
    trained = learn(
        Path(given.sample),
        paths(given.histograms),
        catalogue,
        paths(given.extracted),
        snakemake.params.settings,
    )
    save_table(trained.table, Path(out.table))
    atomic.write_text(Path(out.scores), trained.scores)
    plot_training(Path(out.plots), trained.counts, trained.table, trained.measured)

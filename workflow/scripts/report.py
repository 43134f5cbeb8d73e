"""Write the report and the viewer files."""

from pathlib import Path

from hingescreen.run.job import job, paths

with job(snakemake):
    from hingescreen.report.run_report import write_provenance, write_run_report
    from hingescreen.tables.columns import ALL_TABLES
    from hingescreen.tables.finished_run import FinishedRun

    given, out, settings = snakemake.input, snakemake.output, snakemake.params.settings
    tables = {name: Path(path) for name in ALL_TABLES if (path := given.get(name))}
    run = FinishedRun(tables, paths(given.store), settings, snakemake.threads)
    write_run_report(run, Path(given.summary), Path(out.page), Path(out.viewers))
    write_provenance(Path(out.settings), Path(out.versions), settings)

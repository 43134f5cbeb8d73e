"""Write the report and the viewer files."""

from pathlib import Path

from hingescreen.run.job import job

with job(snakemake):
    from hingescreen.report.run_report import Results, write_provenance, write_run_report
    from hingescreen.tables.columns import TABLES

    given, out, settings = snakemake.input, snakemake.output, snakemake.params.settings
    results = Results(
        {name: Path(given[name]) for name in TABLES}, Path(given.summary), Path(given.catalogue)
    )
    write_run_report(results, Path(out.page), Path(out.viewers), settings)
    write_provenance(Path(out.settings), Path(out.versions), settings)

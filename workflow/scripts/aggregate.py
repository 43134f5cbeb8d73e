"""Join the shards into the result tables."""

from pathlib import Path

from hingescreen.run.job import job, paths

with job(snakemake):
    from hingescreen.stages.aggregate import AggregateInputs, aggregate
    from hingescreen.stages.plan import InputRecords, Plan
    from hingescreen.tables.columns import PAIR_TABLES, PROTEIN_TABLES
    from hingescreen.tables.shard_parts import Part

    given, out = snakemake.input, {name: Path(path) for name, path in snakemake.output.items()}
    records = InputRecords(Path(given.listing), Path(given.downloads), paths(given.extracted))
    parts = [
        Part(dropped, {name: Path(given[f"{name}_parts"][shard]) for name in PAIR_TABLES})
        for shard, dropped in enumerate(paths(given.dropped))
    ]
    shards = zip(*(paths(given[f"{name}_parts"]) for name in PROTEIN_TABLES), strict=True)
    states = [dict(zip(PROTEIN_TABLES, files, strict=True)) for files in shards]
    work = AggregateInputs(
        records=records,
        catalogue=Path(given.catalogue),
        states=states,
        plan=Plan(Path(given.outline), Path(given.work_list)),
        counts=paths(given.counts),
        parts=parts,
        findings=paths(given.findings),
        more_skipped=paths(given.more_skipped),
        labels=next(iter(paths(given.get("labels", []))), None),
    )
    summary = out.pop("summary")
    aggregate(work, out, summary, snakemake.params.settings, snakemake.threads)

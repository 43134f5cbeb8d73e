# From the tables to the page, the viewer files, and the record of how the run was made.

from hingescreen.report.templating import templates_digest


# This job fails if most inputs did. It waits for the TSV copies, which then show why.
rule report:
    input:
        **{name: LAYOUT.table(name) for name in TABLES},
        **ASSEMBLY_OUTPUTS,
        summary=LAYOUT.summary,
        store=[LAYOUT.stored(shard) for shard in SHARDS],
        copies=tsv_copies,
    output:
        page=report(LAYOUT.report, category="Results"),
        viewers=directory(LAYOUT.viewers),
        settings=LAYOUT.settings,
        versions=LAYOUT.versions,
    log:
        LAYOUT.log("report"),
    benchmark:
        LAYOUT.benchmark("report")
    conda:
        "../envs/hingescreen.yaml"
    threads: min(len(PROTEIN_SHARDS), 8)
    resources:
        **needs(mem_mb=4000, runtime=30),
    params:
        settings=dict(RUN.settings),
        version=VERSION,
        code=RUN.code("report"),
        templates=templates_digest(),
    script:
        "../scripts/report.py"

# From the shards to the tables, the report, and the record of the run.


rule tables:
    input:
        stamp=LAYOUT.stamp("tables"),
        compared=compared,
        compiled=LAYOUT.compiled,  # Named here too, so that it need not wait for the plan.
        listing=LAYOUT.listing,
        records=EXTRACTED,
        downloads=DOWNLOADS,
        catalogue=LAYOUT.catalogue,
        conformers=LAYOUT.conformers,
    output:
        tables=[LAYOUT.table(name) for name in TABLE_NAMES],
        summary=report(LAYOUT.summary, category="Results"),
    log:
        LAYOUT.log("tables"),
    benchmark:
        LAYOUT.benchmark("tables")
    conda:
        "../envs/hingescreen.yaml"
    threads: 1
    resources:
        mem_mb=2000 + 10 * OUTLINE.n_shards,
        runtime=120,
    script:
        "../scripts/stage.py"


rule report:
    input:
        stamp=LAYOUT.stamp("report"),
        tables=rules.tables.output,
    output:
        page=report(LAYOUT.report, category="Results"),
        settings=LAYOUT.settings,
        versions=LAYOUT.versions,
    log:
        LAYOUT.log("report"),
    benchmark:
        LAYOUT.benchmark("report")
    conda:
        "../envs/hingescreen.yaml"
    threads: 1
    resources:
        mem_mb=4000,
        runtime=30,
    script:
        "../scripts/stage.py"

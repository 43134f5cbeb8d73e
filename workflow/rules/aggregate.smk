# From the shards to the result tables and the summary.


# A checkpoint, since the sizes of the tables decide which get a TSV. `compiled` is named here too,
# so that it need not wait for the plan.
checkpoint aggregate:
    input:
        **{f"{name}_parts": planned(f"calls/{name}") for name in PAIR_TABLES},
        **{f"{name}_parts": files for name, files in STATES.items()},
        listing=LAYOUT.listing,
        downloads=LAYOUT.downloads,
        extracted=EXTRACTED,
        outline=LAYOUT.plan,
        work_list=LAYOUT.items,
        catalogue=LAYOUT.catalogue,
        counts=planned("counts", "json"),
        dropped=planned("dropped"),
        findings=FINDINGS,
        more_skipped=MORE_SKIPPED,
        labels=[RUN.settings["labels"]] if RUN.settings["labels"] else [],
        compiled=LAYOUT.compiled,
    output:
        **{name: LAYOUT.table(name) for name in TABLES},
        summary=report(LAYOUT.summary, category="Results"),
    log:
        LAYOUT.log("aggregate"),
    benchmark:
        LAYOUT.benchmark("aggregate")
    conda:
        "../envs/hingescreen.yaml"
    threads: min(len(PROTEIN_SHARDS), 8)
    resources:
        **needs(mem_mb=LARGE_MB, runtime=120),
    params:
        settings=RUN.chosen("match", "max_hinges", "max_tsv_rows", "residue_table", "assemblies"),
        code=RUN.code("aggregate"),
    script:
        "../scripts/aggregate.py"

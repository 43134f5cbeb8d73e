# A search by shape, from the plan's items to the candidates that `prefilter` aligns.

SEARCHES_BY_SHAPE = RUN.settings["match"] == "shape" and not RUN.settings["pairs"]


rule shapes:
    input:
        work_list=LAYOUT.items,
        catalogue=LAYOUT.catalogue,
        chains=CHAINS,
    output:
        shapes=LAYOUT.work / "shapes.arrow",
    log:
        LAYOUT.log("shapes"),
    benchmark:
        LAYOUT.benchmark("shapes")
    conda:
        "../envs/hingescreen.yaml"
    threads: 1
    resources:
        **needs(mem_mb=LARGE_MB, runtime=20),
    params:
        settings=RUN.chosen("ss_table"),
        table=RUN.ss_table_digest,
        code=RUN.code("shapes"),
    script:
        "../scripts/shapes.py"


rule shape_scan:
    input:
        outline=LAYOUT.plan,
        work_list=LAYOUT.items,
        shapes=rules.shapes.output.shapes,
    output:
        candidates=LAYOUT.sharded("scanned", "{shard}"),
        counts=LAYOUT.sharded("scanned", "{shard}", "json"),
    log:
        LAYOUT.log("shape_scan-{shard}"),
    benchmark:
        LAYOUT.benchmark("shape_scan-{shard}")
    conda:
        "../envs/hingescreen.yaml"
    threads: 1
    resources:
        **needs(mem_mb=2000, runtime=240),
    params:
        settings=RUN.chosen("ss_table"),
        table=RUN.ss_table_digest,
        code=RUN.code("shape_scan"),
    script:
        "../scripts/shape_scan.py"


rule shape_cutoffs:
    input:
        work_list=LAYOUT.items,
        candidates=planned("scanned"),
    output:
        cutoffs=LAYOUT.work / "cutoffs.parquet",
    log:
        LAYOUT.log("shape_cutoffs"),
    benchmark:
        LAYOUT.benchmark("shape_cutoffs")
    conda:
        "../envs/hingescreen.yaml"
    threads: 1
    resources:
        **needs(mem_mb=LARGE_MB, runtime=20),
    params:
        most=RUN.settings["max_partners"],
        code=RUN.code("shape_cutoffs"),
    script:
        "../scripts/shape_cutoffs.py"


SHAPE_SEARCH = {
    "shapes": rules.shapes.output.shapes,
    "candidates": LAYOUT.sharded("scanned", "{shard}"),
    "scan_counts": LAYOUT.sharded("scanned", "{shard}", "json"),
    "cutoffs": rules.shape_cutoffs.output.cutoffs,
}

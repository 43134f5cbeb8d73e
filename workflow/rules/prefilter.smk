# From the conformers to the pairs that are worth a fit, each with its SS and its matching.


checkpoint plan:
    input:
        listing=LAYOUT.listing,
        downloads=LAYOUT.downloads,
        extracted=EXTRACTED,
        catalogue=LAYOUT.catalogue,
        conformers=CONFORMERS,
    output:
        outline=LAYOUT.plan,
        work_list=LAYOUT.items,
    log:
        LAYOUT.log("plan"),
    benchmark:
        LAYOUT.benchmark("plan")
    conda:
        "../envs/hingescreen.yaml"
    threads: 1
    resources:
        **needs(mem_mb=LARGE_MB, runtime=20),
    params:
        settings=RUN.chosen("match", "exhaustive", "shard_size"),
        code=RUN.code("plan"),
    script:
        "../scripts/plan.py"


rule prefilter:
    input:
        **(SHAPE_SEARCH if SEARCHES_BY_SHAPE else {"kmer_index": LAYOUT.index}),
        outline=LAYOUT.plan,
        work_list=LAYOUT.items,
        catalogue=LAYOUT.catalogue,
        chains=CHAINS,
    output:
        survivors=LAYOUT.sharded("survivors", "{shard}"),
        dropped=LAYOUT.sharded("dropped", "{shard}"),
        counts=LAYOUT.sharded("counts", "{shard}", "json"),
    log:
        LAYOUT.log("prefilter-{shard}"),
    benchmark:
        LAYOUT.benchmark("prefilter-{shard}")
    conda:
        "../envs/hingescreen.yaml"
    threads: 1
    resources:
        **needs(mem_mb=2000, runtime=240),
    params:
        settings=RUN.chosen(
            "match",
            "min_identity",
            "min_coverage",
            "min_matched",
            "max_p_value",
            "prefilter",
            "ss_table",
            "ss_threshold",
        ),
        table=RUN.ss_table_digest,
        code=RUN.code("prefilter"),
    script:
        "../scripts/prefilter.py"

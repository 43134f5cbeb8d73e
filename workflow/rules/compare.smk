# From one shard of the plan to its rows of the tables: match, prefilter, RMSDh(k) and calls.


rule compile:
    input:
        stamp=LAYOUT.stamp("compile"),
    output:
        compiled=LAYOUT.compiled,
    log:
        LAYOUT.log("compile"),
    benchmark:
        LAYOUT.benchmark("compile")
    conda:
        "../envs/hingescreen.yaml"
    threads: 1
    resources:
        mem_mb=2000,
        runtime=20,
    script:
        "../scripts/stage.py"


rule compare:
    input:
        stamp=LAYOUT.stamp("compare"),
        compiled=LAYOUT.compiled,
        plan=LAYOUT.plan,
        work_list=LAYOUT.items,
        catalogue=LAYOUT.catalogue,
        index_file=LAYOUT.index,
        chains=CHAINS,
    output:
        parts=[LAYOUT.part(name, "{shard}") for name in PAIR_TABLES],
        counts=LAYOUT.counts("{shard}"),
    log:
        LAYOUT.log("compare-{shard}"),
    benchmark:
        LAYOUT.benchmark("compare-{shard}")
    conda:
        "../envs/hingescreen.yaml"
    threads: 1
    resources:
        mem_mb=2000,
        runtime=240,
    script:
        "../scripts/stage.py"

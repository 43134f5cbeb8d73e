# From all chains to proteins, conformers, and a plan of the comparisons.


rule group:
    input:
        stamp=LAYOUT.stamp("group"),
        outline=LAYOUT.outline,
        chains=CHAINS,
    output:
        catalogue=LAYOUT.catalogue,
        index_file=LAYOUT.index,
    log:
        LAYOUT.log("group"),
    benchmark:
        LAYOUT.benchmark("group")
    conda:
        "../envs/hingescreen.yaml"
    threads: 1
    resources:
        mem_mb=2000 + 10 * OUTLINE.n_shards,
        runtime=60,
    script:
        "../scripts/stage.py"


rule conformers:
    input:
        stamp=LAYOUT.stamp("conformers"),
        catalogue=LAYOUT.catalogue,
        chains=CHAINS,
    output:
        conformers=LAYOUT.gathered("{shard}"),
    log:
        LAYOUT.log("conformers-{shard}"),
    benchmark:
        LAYOUT.benchmark("conformers-{shard}")
    conda:
        "../envs/hingescreen.yaml"
    threads: 1
    resources:
        mem_mb=2000,
        runtime=60,
    script:
        "../scripts/stage.py"


checkpoint plan:
    input:
        stamp=LAYOUT.stamp("plan"),
        listing=LAYOUT.listing,
        catalogue=LAYOUT.catalogue,
        records=EXTRACTED,
        conformers=[LAYOUT.gathered(shard) for shard in range(light_shards(OUTLINE.n_shards))],
    output:
        plan=LAYOUT.plan,
        work_list=LAYOUT.items,
        conformers=LAYOUT.conformers,
    log:
        LAYOUT.log("plan"),
    benchmark:
        LAYOUT.benchmark("plan")
    conda:
        "../envs/hingescreen.yaml"
    threads: 1
    resources:
        mem_mb=2000,
        runtime=20,
    script:
        "../scripts/stage.py"

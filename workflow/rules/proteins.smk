# From one shard of the proteins to their conformers.


rule conformers:
    input:
        catalogue=LAYOUT.catalogue,
        chains=CHAINS,
    output:
        conformers=LAYOUT.sharded("conformers", "{shard}"),
    log:
        LAYOUT.log("conformers-{shard}"),
    benchmark:
        LAYOUT.benchmark("conformers-{shard}")
    conda:
        "../envs/hingescreen.yaml"
    threads: 1
    resources:
        **needs(mem_mb=2000, runtime=60),
    params:
        settings=RUN.chosen("rigid_rmsd", "max_conformers"),
        n_shards=len(LIGHT_SHARDS),
        code=RUN.code("conformers"),
    script:
        "../scripts/conformers.py"

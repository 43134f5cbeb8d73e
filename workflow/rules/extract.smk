# From one shard of the structure files to the chain store, and to this run's copy of it.


rule extract:
    input:
        manifests=LAYOUT.manifests,
        downloads=LAYOUT.downloads,
    output:
        store=update(LAYOUT.stored("{shard}")),
        chains=LAYOUT.chains("{shard}"),
        descriptions=LAYOUT.sharded("chains", "{shard}"),
        record=LAYOUT.sharded("chains", "{shard}", "json"),
    log:
        LAYOUT.log("extract-{shard}"),
    benchmark:
        LAYOUT.benchmark("extract-{shard}")
    conda:
        "../envs/hingescreen.yaml"
    threads: 1
    resources:
        **needs(mem_mb=2000, runtime=60),
    params:
        settings=RUN.chosen(
            "min_length",
            "max_length",
            "max_resolution",
            "methods",
            "min_plddt",
            "predicted",
            "all_models",
            "flexibility_atoms",
            "assemblies",
        ),
        code=RUN.code("extract"),
    script:
        "../scripts/extract.py"

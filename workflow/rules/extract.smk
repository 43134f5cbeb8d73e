# From one shard of the structure files to the chain store and this run's copy of it.


# The store is not an output, or Snakemake would delete it before the job could reuse it.
rule extract:
    input:
        stamp=LAYOUT.stamp("extract"),
        manifest=LAYOUT.manifest("{shard}"),
        downloads=DOWNLOADS,
    output:
        chains=LAYOUT.chains("{shard}"),
        record=LAYOUT.extracted("{shard}"),
    log:
        LAYOUT.log("extract-{shard}"),
    benchmark:
        LAYOUT.benchmark("extract-{shard}")
    conda:
        "../envs/hingescreen.yaml"
    threads: 1
    resources:
        mem_mb=4000,
        runtime=60,
    script:
        "../scripts/stage.py"

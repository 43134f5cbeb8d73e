# From all chains to the catalogue, which numbers them and says which are one protein and one family.


rule group:
    input:
        descriptions=[LAYOUT.sharded("chains", shard) for shard in SHARDS],
        chains=CHAINS,
    output:
        catalogue=LAYOUT.catalogue,
        kmer_index=LAYOUT.index,
    log:
        LAYOUT.log("group"),
    benchmark:
        LAYOUT.benchmark("group")
    conda:
        "../envs/hingescreen.yaml"
    # A small run leaves the other cores to the jobs beside it.
    threads: min(1 + RUN.n_shards // 8, 16)
    resources:
        **needs(mem_mb=LARGE_MB, runtime=60),
    params:
        settings=RUN.chosen("min_identity", "min_coverage"),
        code=RUN.code("group"),
    script:
        "../scripts/group.py"

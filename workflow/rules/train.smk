# From the chains to a new SS table: sample pairs, count their differences, and calibrate.


rule sample:
    input:
        catalogue=LAYOUT.catalogue,
        kmer_index=LAYOUT.index,
    output:
        sample=LAYOUT.sample,
    log:
        LAYOUT.log("sample"),
    benchmark:
        LAYOUT.benchmark("sample")
    conda:
        "../envs/hingescreen.yaml"
    threads: 1
    resources:
        **needs(mem_mb=LARGE_MB, runtime=120),
    params:
        seed=RUN.settings["seed"],
        code=RUN.code("sample"),
    script:
        "../scripts/sample.py"


rule histograms:
    input:
        sample=LAYOUT.sample,
        catalogue=LAYOUT.catalogue,
        chains=CHAINS,
    output:
        histograms=LAYOUT.sharded("training", "{shard}", "arrow"),
    log:
        LAYOUT.log("histograms-{shard}"),
    benchmark:
        LAYOUT.benchmark("histograms-{shard}")
    conda:
        "../envs/hingescreen.yaml"
    threads: 1
    resources:
        **needs(mem_mb=2000, runtime=60),
    params:
        n_shards=len(LIGHT_SHARDS),
        code=RUN.code("histograms"),
    script:
        "../scripts/histograms.py"


rule learn:
    input:
        sample=LAYOUT.sample,
        histograms=[LAYOUT.sharded("training", shard, "arrow") for shard in LIGHT_SHARDS],
        catalogue=LAYOUT.catalogue,
        chains=CHAINS,
        extracted=EXTRACTED,
    output:
        table=LAYOUT.ss_table,
        scores=LAYOUT.training_scores,
        plots=report(LAYOUT.training_plots, category="Training"),
    log:
        LAYOUT.log("learn"),
    benchmark:
        LAYOUT.benchmark("learn")
    conda:
        "../envs/hingescreen.yaml"
    threads: 1
    resources:
        **needs(mem_mb=2000, runtime=60),
    params:
        settings=RUN.chosen("seed", "ss_table"),
        table=RUN.ss_table_digest,
        code=RUN.code("learn"),
    script:
        "../scripts/learn.py"

# From the chains to a new SS table: sample pairs, count their differences, and calibrate.


rule sample:
    input:
        stamp=LAYOUT.stamp("sample"),
        catalogue=LAYOUT.catalogue,
        index_file=LAYOUT.index,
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
        mem_mb=2000 + 10 * OUTLINE.n_shards,
        runtime=120,
    script:
        "../scripts/stage.py"


rule histograms:
    input:
        stamp=LAYOUT.stamp("count"),
        sample=LAYOUT.sample,
        chains=CHAINS,
    output:
        histograms=LAYOUT.histograms("{shard}"),
    log:
        LAYOUT.log("count-{shard}"),
    benchmark:
        LAYOUT.benchmark("count-{shard}")
    conda:
        "../envs/hingescreen.yaml"
    threads: 1
    resources:
        mem_mb=2000,
        runtime=60,
    script:
        "../scripts/stage.py"


rule learn:
    input:
        stamp=LAYOUT.stamp("train"),
        histograms=[LAYOUT.histograms(shard) for shard in range(light_shards(OUTLINE.n_shards))],
        sample=LAYOUT.sample,
        records=EXTRACTED,
        chains=CHAINS,
    output:
        table=LAYOUT.ss_table,
        scores=LAYOUT.training_scores,
        plots=report(LAYOUT.training_plots, category="Training"),
    log:
        LAYOUT.log("train"),
    benchmark:
        LAYOUT.benchmark("train")
    conda:
        "../envs/hingescreen.yaml"
    threads: 1
    resources:
        mem_mb=2000,
        runtime=60,
    script:
        "../scripts/stage.py"

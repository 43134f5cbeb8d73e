# From the ids that are not at hand to files in the cache, which outlives the run.


# One job on the submitting host: that bounds the connections, and nodes may have no network.
rule fetch:
    input:
        stamp=LAYOUT.stamp("download"),
        wanted=LAYOUT.wanted,
    output:
        downloads=LAYOUT.downloads,
    log:
        LAYOUT.log("download"),
    benchmark:
        LAYOUT.benchmark("download")
    localrule: True
    conda:
        "../envs/hingescreen.yaml"
    threads: 1
    resources:
        mem_mb=2000,
        runtime=2880,
    script:
        "../scripts/stage.py"

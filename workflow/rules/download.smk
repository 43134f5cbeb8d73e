# From the ids that are not at hand to files in the cache, which outlives the run.


# One job on the submitting host: that bounds the connections, and nodes may have no network.
rule download:
    input:
        inventory=RUN.inventory,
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
        **needs(mem_mb=2000, runtime=2880),
    params:
        settings=RUN.chosen(
            "cache",
            "entry_urls",
            "holdings_url",
            "alphafold_url",
            "connections",
            "retries",
            "timeout",
        ),
        # It holds `refresh` too, so that leaving that out the next time reruns nothing.
        attempt=RUN.download_attempt,
        code=RUN.code("download"),
    script:
        "../scripts/download.py"

# From the settings, lists and folders to what each later job is to read or download.


# `request` is a digest of the lists and of every file's size and time: a mirror has too many to be inputs.
rule inventory:
    input:
        RUN.host_inputs,
    output:
        inventory=RUN.inventory,
        manifests=directory(LAYOUT.manifests),
        listing=LAYOUT.listing,
        wanted=LAYOUT.wanted,
    log:
        LAYOUT.log("inventory"),
    benchmark:
        LAYOUT.benchmark("inventory")
    localrule: True
    conda:
        "../envs/hingescreen.yaml"
    threads: 1
    resources:
        **needs(mem_mb=2000, runtime=30),
    params:
        settings=RUN.chosen(*REQUEST_SETTINGS),
        n_shards=RUN.n_shards,
        request=RUN.request_digest,
        code=RUN.code("inventory"),
    script:
        "../scripts/inventory.py"

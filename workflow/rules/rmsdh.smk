# From one shard of the survivors to their exact fits and hinge calls.


# Only so that the kernels are compiled while files are read, and not afterwards by every job.
# No rule may mark its output `ancient`: Snakemake then skips their checks whenever this one runs.
rule compile:
    output:
        compiled=touch(LAYOUT.compiled),
    log:
        LAYOUT.log("compile"),
    benchmark:
        LAYOUT.benchmark("compile")
    conda:
        "../envs/hingescreen.yaml"
    threads: 1
    resources:
        **needs(mem_mb=2000, runtime=20),
    params:
        code=RUN.code("compile"),
    script:
        "../scripts/compile.py"


rule rmsdh:
    input:
        survivors=LAYOUT.sharded("survivors", "{shard}"),
        catalogue=LAYOUT.catalogue,
        chains=CHAINS,
        compiled=LAYOUT.compiled,
    output:
        **{name: LAYOUT.sharded(f"calls/{name}", "{shard}") for name in PAIR_TABLES},
    log:
        LAYOUT.log("rmsdh-{shard}"),
    benchmark:
        LAYOUT.benchmark("rmsdh-{shard}")
    conda:
        "../envs/hingescreen.yaml"
    threads: 1
    resources:
        **needs(mem_mb=2000, runtime=240),
    params:
        settings=RUN.chosen(
            "rigid_rmsd",
            "max_hinges",
            "hinge_rule",
            "min_angle",
            "min_domain_size",
            "fragment_rmsd",
            "bic_sigma",
            "sigma",
            "gamma",
            "flexibility_atoms",
            "residue_table",
        ),
        listed=bool(RUN.settings["pairs"]),
        code=RUN.code("rmsdh"),
    script:
        "../scripts/rmsdh.py"

# From one shard of the proteins to their conformers, and to their states and common hinges.

from hingescreen.tables.columns import PROTEIN_TABLES

# Each of these two rules costs about a third of what reading the files does.
PROTEIN_SHARDS = range((RUN.n_shards + 2) // 3)
CONFORMERS = [LAYOUT.sharded("conformers", shard) for shard in PROTEIN_SHARDS]
STATES = {
    name: [LAYOUT.sharded(f"states/{name}", shard) for shard in PROTEIN_SHARDS]
    for name in PROTEIN_TABLES
}


# On a first run, this uses the core that is idle from the end of `group` to that of `compile`.
rule compile_states:
    input:
        catalogue=ancient(LAYOUT.catalogue),
    output:
        compiled=touch(LAYOUT.states_compiled),
    log:
        LAYOUT.log("compile_states"),
    benchmark:
        LAYOUT.benchmark("compile_states")
    conda:
        "../envs/hingescreen.yaml"
    threads: 1
    resources:
        **needs(mem_mb=2000, runtime=20),
    params:
        code=RUN.code("compile_states"),
    script:
        "../scripts/compile_states.py"


rule conformers:
    input:
        catalogue=LAYOUT.catalogue,
        chains=CHAINS,
        compiled=LAYOUT.compiled,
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
        settings=RUN.chosen("rigid_rmsd", "max_conformers", "match"),
        n_shards=len(PROTEIN_SHARDS),
        code=RUN.code("conformers"),
    script:
        "../scripts/conformers.py"


rule states:
    input:
        catalogue=LAYOUT.catalogue,
        chains=CHAINS,
        conformers=LAYOUT.sharded("conformers", "{shard}"),
        compiled=LAYOUT.states_compiled,
        sifts=[RUN.settings["sifts"]] if RUN.settings["sifts"] else [],
    output:
        **{name: LAYOUT.sharded(f"states/{name}", "{shard}") for name in PROTEIN_TABLES},
    log:
        LAYOUT.log("states-{shard}"),
    benchmark:
        LAYOUT.benchmark("states-{shard}")
    conda:
        "../envs/hingescreen.yaml"
    threads: 1
    resources:
        **needs(mem_mb=2000, runtime=60),
    params:
        settings=RUN.chosen(
            "rigid_rmsd",
            "max_hinges",
            "hinge_rule",
            "min_angle",
            "min_domain_size",
            "fragment_rmsd",
            "bic_sigma",
            "n_states",
        ),
        n_shards=len(PROTEIN_SHARDS),
        code=RUN.code("states"),
    script:
        "../scripts/states.py"

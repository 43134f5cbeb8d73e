# From the entries' operators to the motions between their chains.

FINDINGS, MORE_SKIPPED, ASSEMBLY_OUTPUTS = [], [], {}

if RUN.settings["assemblies"]:

    rule assembly_census:
        input:
            store=LAYOUT.stored("{shard}"),
        output:
            assemblies=LAYOUT.sharded("assemblies/census", "{shard}"),
            chains=LAYOUT.sharded("assemblies/chains", "{shard}"),
        log:
            LAYOUT.log("assembly_census-{shard}"),
        benchmark:
            LAYOUT.benchmark("assembly_census-{shard}")
        conda:
            "../envs/hingescreen.yaml"
        threads: 1
        resources:
            **needs(mem_mb=2000, runtime=30),
        params:
            settings=RUN.chosen("min_plddt", "min_matched"),
            code=RUN.code("assembly_census"),
        script:
            "../scripts/assembly_census.py"

    rule assembly_plan:
        input:
            censuses=[LAYOUT.sharded("assemblies/census", shard) for shard in SHARDS],
            catalogue=LAYOUT.catalogue,
            listing=LAYOUT.listing,
            extracted=EXTRACTED,
        output:
            members=LAYOUT.work / "assemblies" / "members.parquet",
            tasks=LAYOUT.work / "assemblies" / "tasks.parquet",
            record=LAYOUT.work / "assemblies" / "record.json",
        log:
            LAYOUT.log("assembly_plan"),
        benchmark:
            LAYOUT.benchmark("assembly_plan")
        conda:
            "../envs/hingescreen.yaml"
        threads: 1
        resources:
            **needs(mem_mb=LARGE_MB, runtime=20),
        params:
            settings=RUN.chosen("max_conformers", "exhaustive"),
            n_shards=len(SHARDS),
            code=RUN.code("assembly_plan"),
        script:
            "../scripts/assembly_plan.py"

    rule assemblies:
        input:
            members=rules.assembly_plan.output.members,
            tasks=rules.assembly_plan.output.tasks,
            chains=[LAYOUT.sharded("assemblies/chains", shard) for shard in SHARDS],
            compiled=LAYOUT.compiled,
        output:
            pairs=LAYOUT.sharded("assemblies/pairs", "{shard}"),
            bodies=LAYOUT.sharded("assemblies/bodies", "{shard}"),
        log:
            LAYOUT.log("assemblies-{shard}"),
        benchmark:
            LAYOUT.benchmark("assemblies-{shard}")
        conda:
            "../envs/hingescreen.yaml"
        threads: 1
        resources:
            **needs(mem_mb=LARGE_MB, runtime=240),
        params:
            settings=RUN.chosen(
                "min_matched",
                "max_conformers",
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
            ),
            code=RUN.code("assemblies"),
        script:
            "../scripts/assemblies.py"

    checkpoint assembly_tables:
        input:
            pairs=[LAYOUT.sharded("assemblies/pairs", shard) for shard in SHARDS],
            bodies=[LAYOUT.sharded("assemblies/bodies", shard) for shard in SHARDS],
            record=rules.assembly_plan.output.record,
        output:
            pairs=LAYOUT.table("assembly_pairs"),
            bodies=LAYOUT.table("assembly_bodies"),
            findings=LAYOUT.work / "assemblies" / "findings.txt",
        log:
            LAYOUT.log("assembly_tables"),
        benchmark:
            LAYOUT.benchmark("assembly_tables")
        conda:
            "../envs/hingescreen.yaml"
        threads: 1
        resources:
            **needs(mem_mb=LARGE_MB, runtime=30),
        params:
            code=RUN.code("assembly_tables"),
        script:
            "../scripts/assembly_tables.py"

    FINDINGS = [rules.assembly_tables.output.findings]
    MORE_SKIPPED = [rules.assembly_plan.output.record]
    ASSEMBLY_OUTPUTS = {
        "assembly_pairs": rules.assembly_tables.output.pairs,
        "assembly_bodies": rules.assembly_tables.output.bodies,
    }

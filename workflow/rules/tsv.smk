# From a result table to its copy as text.
#
# Whatever writes a table also writes its copy, or removes it if the table is too large. A job for
# each would take most of a small run's time. So this rule only restores a copy that is missing.


rule tsv:
    input:
        table=ancient(LAYOUT.table("{table}")),
    output:
        tsv=LAYOUT.table("{table}", "tsv"),
    log:
        LAYOUT.log("tsv-{table}"),
    benchmark:
        LAYOUT.benchmark("tsv-{table}")
    wildcard_constraints:
        table="|".join(ALL_TABLES),
    localrule: True
    conda:
        "../envs/hingescreen.yaml"
    threads: 1
    resources:
        **needs(mem_mb=2000, runtime=20),
    params:
        code=RUN.code("tsv"),
    script:
        "../scripts/tsv.py"

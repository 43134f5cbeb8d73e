# From a result table to its copy as text.


rule tsv:
    input:
        table=LAYOUT.table("{table}"),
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

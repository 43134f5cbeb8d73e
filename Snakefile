# hingescreen: screen protein structures for hinge motions.
# Settings are listed in config/config.yaml. With none, the built-in example is screened.

from snakemake.utils import min_version

min_version("9.27")


include: "workflow/rules/setup.smk"
include: "workflow/rules/download.smk"
include: "workflow/rules/extract.smk"
include: "workflow/rules/candidates.smk"
include: "workflow/rules/compare.smk"
include: "workflow/rules/results.smk"
include: "workflow/rules/train.smk"


rule all:
    default_target: True
    input:
        rules.report.output,
        rules.tables.output,


rule train:
    input:
        rules.learn.output,


# For clusters whose nodes have no network: fill the cache first, where there is one.
rule download:
    input:
        DOWNLOADS,

# hingescreen: screen protein structures for hinge motions.
# Settings are listed in config/config.yaml. With none, the built-in example is screened.
#
# From a file to a state: extract, group, and then conformers and states (both in proteins.smk).
# Each of these rules runs the module of its name in src/hingescreen/stages/.

from snakemake.utils import min_version

min_version("9.27")


include: "workflow/rules/setup.smk"
include: "workflow/rules/inventory.smk"
include: "workflow/rules/download.smk"
include: "workflow/rules/extract.smk"
include: "workflow/rules/group.smk"
include: "workflow/rules/proteins.smk"
include: "workflow/rules/shape.smk"
include: "workflow/rules/prefilter.smk"
include: "workflow/rules/rmsdh.smk"
include: "workflow/rules/assemblies.smk"
include: "workflow/rules/aggregate.smk"
include: "workflow/rules/tsv.smk"
include: "workflow/rules/report.smk"
include: "workflow/rules/train.smk"


# The default target, because it comes first. `default_target: True` would also override the
# default of any workflow that imports this one as a module.
rule all:
    input:
        RUN.inventory,
        RUN.until_every_shard,
        [LAYOUT.stored(shard) for shard in SHARDS],
        rules.aggregate.output,
        tsv_copies,
        rules.report.output,


rule train:
    input:
        RUN.inventory,
        rules.learn.output,


# Targets on the way to `all`.
rule fetch:
    input:
        rules.download.output,


rule survivors:
    input:
        planned("survivors"),
    output:
        touch(LAYOUT.reached("survivors")),
    localrule: True


rule compare:
    input:
        planned("calls/pairs"),
    output:
        touch(LAYOUT.reached("compare")),
    localrule: True


rule tables:
    input:
        rules.aggregate.output,
        tsv_copies,

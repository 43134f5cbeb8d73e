# Jobs that meet the limits of the SLURM in scripts/test_slurm.sh.

from hingescreen.run.cluster_jobs import needs
from hingescreen.run.snakefile import watch_cluster_jobs


onstart:
    watch_cluster_jobs(workflow)


rule hungry:
    output:
        touch("hungry.done"),
    resources:
        **needs(mem_mb=600, runtime=10),
    shell:
        "python -c 'import time; held = bytearray(b\"x\") * 650_000_000; time.sleep(10)'"


rule slow:
    output:
        touch("slow.done"),
    resources:
        **needs(mem_mb=1000, runtime=1),
    shell:
        "[ {resources.runtime} -gt 1 ] || sleep 600"


rule endless:
    output:
        touch("endless.done"),
    resources:
        **needs(mem_mb=1000, runtime=6000),
    shell:
        "true"


rule brief:
    output:
        touch("brief.done"),
    resources:
        **needs(mem_mb=1000, runtime=10),
    shell:
        "true"

# Needs the extra `cluster`. Copy this folder, and put your scheduler's commands in here and in
# status.sh: these suit PBS. A job's memory is in MB and its run time in minutes.
executor: cluster-generic
# Snakemake reports only what a failed command printed on standard output. The shell around qsub
# moves a refusal there.
cluster-generic-submit-cmd: >-
  sh -c 'exec 3>&1; said=$("$@" 2>&1 >&3) || ! echo "$said"' submit
  qsub -V -N hingescreen -j oe -o .snakemake/log/
  -l select=1:ncpus={threads}:mem={resources.mem_mb}mb -l walltime=00:{resources.runtime}:00
# Without it, a job that the scheduler kills would be waited for without end.
cluster-generic-status-cmd: status.sh
cluster-generic-cancel-cmd: qdel
jobs: 200
local-cores: 2
latency-wait: 60
# A job that ran out of memory or time gets twice as much at each new attempt.
retries: 2

# Needs the extra `cluster`. Copy this folder, and put in your scheduler's commands: these suit
# PBS. A job's memory is in MB and its run time in minutes.
executor: cluster-generic
cluster-generic-submit-cmd: >-
  qsub -V -N hingescreen -l select=1:ncpus={threads}:mem={resources.mem_mb}mb
  -l walltime=00:{resources.runtime}:00
cluster-generic-cancel-cmd: qdel
jobs: 200
local-cores: 2
latency-wait: 60
retries: 1

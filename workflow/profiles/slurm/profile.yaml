# Needs the extra `slurm`. Copy this folder to add your site's account and partition.
executor: slurm
jobs: 200
local-cores: 2
latency-wait: 60
# A job that ran out of memory or time gets twice as much at each new attempt.
retries: 2
slurm-init-seconds-before-status-checks: 5
# default-resources:
#   slurm_account: my_account
#   slurm_partition: my_partition

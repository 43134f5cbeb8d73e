# Needs the extra `slurm`. Copy this folder to add your site's account and partition.
executor: slurm
jobs: 200
local-cores: 2
latency-wait: 60
retries: 1
# squeue works with and without SLURM's accounting.
slurm-status-command: squeue
slurm-init-seconds-before-status-checks: 5
# default-resources:
#   slurm_account: my_account
#   slurm_partition: my_partition

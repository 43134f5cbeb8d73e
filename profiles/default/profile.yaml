# Applied to every run.
# hingescreen locks the output folder itself, in a way that a killed run cannot leave behind.
nolock: true
rerun-incomplete: true
# Times decide. Checksums would read every small shard again after each job.
max-checksum-file-size: 0
scheduler: greedy

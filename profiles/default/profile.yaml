# Applied to every run. hingescreen locks the output folder itself, in a way that a killed run
# cannot leave behind, and its stamps tell when settings or code have changed.
nolock: true
rerun-incomplete: true
rerun-triggers: [mtime, input]
scheduler: greedy

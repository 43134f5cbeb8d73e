"""Compile the kernels once, while files are read, so that the jobs that fan out need not."""

import numpy as np

from hingescreen import atomic
from hingescreen.run.job import Job
from hingescreen.screen.batch import Sequences, as_letters, with_codes
from hingescreen.screen.comparing import compare
from hingescreen.screen.criteria import Criteria
from hingescreen.screen.one_pair import match_listed


def run(job: Job) -> None:
    n, numbers = 40, np.zeros(1, np.int64)
    turns = np.arange(n) * 1.745
    helix = np.c_[2.3 * np.cos(turns), 2.3 * np.sin(turns), 1.5 * np.arange(n)].astype(np.float32)
    letters = as_letters("A" * n)
    sequences = Sequences(np.array([0, n]), letters)
    chains = with_codes(sequences, helix, np.arange(n, dtype=np.int32), letters, helix[:0])
    alignments, _ = match_listed(chains, numbers, numbers, job.settings["match"])
    compare(chains, numbers, numbers, alignments, Criteria.of(job.settings, listed=True))
    atomic.write_text(job.layout.compiled, "")

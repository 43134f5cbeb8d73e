"""Compile the kernels once, while files are read, so that the jobs that fan out need not."""

import logging
import threading

import numpy as np

from hingescreen import atomic
from hingescreen.run.job import Job
from hingescreen.screen.batch import Sequences, as_letters, with_codes
from hingescreen.screen.comparing import compare
from hingescreen.screen.criteria import Criteria
from hingescreen.screen.one_pair import match_listed

_SLOW_SECONDS = 6

_log = logging.getLogger(__name__)


def run(job: Job) -> None:
    notice = "Compiling the kernels for this CPU. That takes a minute or two, and only once."
    timer = threading.Timer(_SLOW_SECONDS, _log.info, [notice])
    timer.daemon = True
    timer.start()
    n, numbers = 40, np.zeros(1, np.int64)
    turns = np.arange(n) * 1.745
    helix = np.c_[2.3 * np.cos(turns), 2.3 * np.sin(turns), 1.5 * np.arange(n)].astype(np.float32)
    letters = as_letters("A" * n)
    sequences = Sequences(np.array([0, n]), letters)
    chains = with_codes(sequences, helix, np.arange(n, dtype=np.int32), letters, helix[:0])
    criteria = Criteria.of(job.settings, listed=True)
    alignments, _ = match_listed(chains, numbers, numbers, job.settings["match"], criteria.table)
    compare(chains, numbers, numbers, alignments, criteria)
    atomic.write_text(job.layout.compiled, "")

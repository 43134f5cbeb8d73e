"""Compile the kernels once, while files are read, so that the jobs that fan out need not."""

import logging
import threading

import numpy as np

from hingescreen import atomic
from hingescreen.compare.comparing import compare
from hingescreen.compare.criteria import Criteria
from hingescreen.compare.one_pair import match_listed
from hingescreen.compare.warm_up import one_helix
from hingescreen.prefilter.candidates import take_alignments
from hingescreen.run.job import Job

_SLOW_SECONDS = 6

_log = logging.getLogger(__name__)


def run(job: Job) -> None:
    notice = "Compiling the kernels for this CPU. That takes a minute or two, and only once."
    timer = threading.Timer(_SLOW_SECONDS, _log.info, [notice])
    timer.daemon = True
    timer.start()
    chains, first = one_helix(), np.zeros(1, np.int64)
    criteria, method = Criteria.of(job.settings, listed=True), job.settings["match"]
    alignments, _ = match_listed(chains, first, first, method, criteria.table)
    compare(chains, first, first, take_alignments(alignments, first, first > 0), criteria)
    if method == "shape":
        from hingescreen.geometry.shape.scan import scan
        from hingescreen.prefilter.shape_search import spell_chains

        shapes = spell_chains(chains, criteria.table.shape_scores)
        scan(shapes, chains.offsets, first, shapes, chains.offsets, criteria.table.shape_scores)
    atomic.write_text(job.layout.compiled, "")

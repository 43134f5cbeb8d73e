"""Cluster the chains into families, and draw the pairs to train on."""

from hingescreen.run.job import Job
from hingescreen.screen.batch import Sequences
from hingescreen.screen.parquet import read_frame, write_frame
from hingescreen.screen.related import Likeness, build_index, cluster, read_only
from hingescreen.screen.training.sampling import sample_pairs
from hingescreen.screen.working_copy import map_arrays

_FAMILY = Likeness(min_identity=0.4, min_coverage=0.7)


def run(job: Job) -> None:
    arrays = map_arrays(job.layout.index)
    sequences = Sequences(arrays["offsets"].copy(), arrays["letters"].copy())
    centres = cluster(read_only(build_index(sequences, _FAMILY)), _FAMILY)
    families = centres[read_frame(job.layout.catalogue, ["sequence"])["sequence"].to_numpy()]
    write_frame(job.layout.sample, sample_pairs(families, job.settings["seed"]))

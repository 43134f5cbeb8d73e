"""Cluster the chains into families, and draw the pairs to train on."""

from hingescreen.prefilter.training.sampling import sample_pairs
from hingescreen.run.job import Job
from hingescreen.sequence.batch import Sequences
from hingescreen.sequence.kmer_index import Likeness, build_index, cluster, read_only
from hingescreen.store.parquet import read_frame, write_frame
from hingescreen.store.working_copy import map_arrays

_FAMILY = Likeness(min_identity=0.4, min_coverage=0.7)


def run(job: Job) -> None:
    arrays = map_arrays(job.layout.index)
    sequences = Sequences(arrays["offsets"].copy(), arrays["letters"].copy())
    centres = cluster(read_only(build_index(sequences, _FAMILY)), _FAMILY)
    families = centres[read_frame(job.layout.catalogue, ["sequence"])["sequence"].to_numpy()]
    write_frame(job.layout.sample, sample_pairs(families, job.settings["seed"]))

"""Count the differences between windows in one shard of the training pairs."""

from hingescreen.prefilter.training.windows import count_windows
from hingescreen.run.job import Job
from hingescreen.run.manifests import light_shards
from hingescreen.store.catalogue import Catalogue
from hingescreen.store.parquet import read_frame
from hingescreen.store.working_copy import write_arrays


def run(job: Job) -> None:
    pairs = read_frame(job.layout.sample).filter(fold="train")
    own = pairs.gather_every(light_shards(job.n_shards), job.shard)
    counts = count_windows(own, Catalogue(job.layout.catalogue, job.layout.chains))
    write_arrays(job.layout.histograms(job.shard), counts)

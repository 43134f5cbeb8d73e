"""Fill the cache with the entries that are not at hand."""

from dataclasses import astuple
from pathlib import Path

from hingescreen import atomic
from hingescreen.archive.download import Servers, current_entries, download_entries
from hingescreen.run.job import Job
from hingescreen.run.manifests import source_row


def run(job: Job) -> None:
    wanted, servers = atomic.read_json(job.layout.wanted), Servers.of(job.settings)
    cache = Path(job.settings["cache"])
    modified = current_entries(servers, cache) if wanted["all"] else {}
    entries = {*wanted["entries"], *modified} - set(wanted["at_hand"])
    found = download_entries(entries, cache, servers, modified=modified, progress=job.progress)
    content = {
        "sources": list(map(source_row, found.sources.values())),
        "skipped": list(map(astuple, found.skipped)),
    }
    atomic.write_json(job.layout.downloads, content)

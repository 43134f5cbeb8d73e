"""Screens at the archive's size and at a tenth, beside the earlier release, and a projection."""

import json
import math
import shutil
from functools import partial
from pathlib import Path

import gemmi
import numpy as np
import polars as pl

from benchmarks.planted_archive import PlantedArchive, family_sizes
from benchmarks.reading import FILES, chains_of
from benchmarks.release import CURRENT, earlier
from benchmarks.screening import Timed, same_tables, show_costs, timed
from benchmarks.timing import seconds
from benchmarks.waiting import PAIR
from hingescreen import read_results
from hingescreen.run.output_folder import Layout
from validation.planted_families import templates
from validation.snapshot import DATA, RUNS, report, screen
from validation.states import adjusted_rand_index

# What the projection assumes of the archive and the machine.
ARCHIVE_CHAINS, ARCHIVE_BYTES, CORES = 1_100_000, 90e9, 32

_THREADED = {"group": 16, "aggregate": 8, "report": 8}
"""The most threads that these rules take."""
_THREADS = 2
_WEEKLY_SHARE = 0.002
_IN_THE_RELEASE = """
import json, pathlib, shutil, sys
from validation import snapshot
snapshot.DATA = pathlib.Path(sys.argv[1])
from benchmarks import scaling
found = scaling.templates(snapshot.screen("default", structures=snapshot.DATA / "snapshot").outdir)
run = scaling.screen_anew("archive", scaling.PlantedArchive(found, scaling.family_sizes()))
for name in ("archive", "archive-files"):
    shutil.rmtree(snapshot.RUNS / name)
print(json.dumps([run.cpu, run.stages.to_dicts()]))
"""


def main() -> None:
    found, sizes = templates(screen("default").outdir), family_sizes()
    a_byte = sum(seconds(partial(chains_of, path), 3) for path in FILES) / sum(
        path.stat().st_size for path in FILES
    )
    reading = ARCHIVE_BYTES * a_byte / ARCHIVE_CHAINS
    report("Reading mmCIF", ms_for_each_chain_of_the_archive=1000 * reading)

    # Every tenth protein by size, so that the shares of large and small ones stay.
    tenth = PlantedArchive(found, sizes[5::10])
    small = screen_anew("tenth", tenth)
    a_chain = small.cpu / len(tenth.truth)
    updated = update("tenth", tenth)
    report("  its tables", as_a_clean_run=same_tables(updated.layout, _clean_copy("tenth", tenth)))

    whole = PlantedArchive(found, sizes)
    large, n = screen_anew("archive", whole), len(whole.truth)
    report("Against a tenth", CPU_time_a_chain=large.cpu / n / a_chain)
    project(large, n, reading)
    classify_one(large.layout, whole)
    against_release(large)
    updated = update("archive", whole)
    report(
        "  its CPU time",
        over_a_run_from_the_store=updated.cpu / large.cpu,
        PROJECTED_over_a_run_from_files=updated.cpu / (large.cpu + n * reading),
    )
    for name in ("tenth", "tenth-clean", "archive"):
        for folder in (RUNS / name, _mirror(name)):
            shutil.rmtree(folder, ignore_errors=True)


def screen_anew(name: str, archive: PlantedArchive) -> Timed:
    for folder in (RUNS / name, _mirror(name)):
        shutil.rmtree(folder, ignore_errors=True)
    archive.write_files(_mirror(name), list(archive.entries))
    run = _from_store(name, name, archive)
    show_costs(f"{len(archive.truth):,} chains from the store to the report", run)
    check_states(run.layout, archive.truth)
    report("  report.html", MB=run.layout.report.stat().st_size / 1e6)
    return run


def update(name: str, archive: PlantedArchive) -> Timed:
    changed = archive.revise(_WEEKLY_SHARE)
    archive.write_files(_mirror(name), changed)
    run = _from_store(name, name, archive)
    show_costs(f"An update of {len(changed)} entries", run)
    return run


def check_states(layout: Layout, truth: pl.DataFrame) -> None:
    chains = truth.join(read_results(layout.outdir, "conformers"), on="chain", validate="1:1")
    chains = chains.with_columns(found=pl.struct("protein", "state").rank("dense").over("planted"))
    proteins = chains.group_by("planted").agg("planted_state", "found", pl.n_unique("protein"))
    proteins = proteins.filter(pl.col("found").list.len() > 1)
    bends = pl.col("planted_state").list.max() > 0
    states = proteins.filter(bends)["planted_state", "found"].iter_rows()
    indices = [adjusted_rand_index(np.array(planted), np.array(found)) for planted, found in states]
    skipped = read_results(layout.outdir, "skipped")["source"]
    report(
        "  planted states",
        chains_skipped=len(skipped),
        chains_lost=len(set(truth["chain"]) - {*chains["chain"], *skipped}),
        proteins_kept_whole=float(np.mean(proteins["protein"].to_numpy() == 1)),
        adjusted_Rand_index=float(np.mean(indices)),
        one_state_proteins_split=proteins.filter(~bends)["found"].list.max().gt(1).mean(),
    )


def classify_one(layout: Layout, archive: PlantedArchive) -> None:
    """One chain of the largest protein, as a file, against ``compare`` on two files."""
    name = archive.truth.filter(planted=archive.truth["planted"].mode()[0])["chain"][0]
    chain = archive.entries[name.rpartition("_")[0]][0]
    (model := RUNS / "model.pdb").write_text(
        "".join(
            f"ATOM      1  CA  {gemmi.expand_one_letter(letter, gemmi.ResidueKind.AA) or 'UNK'} "
            f"A{number:4}    {x:8.3f}{y:8.3f}{z:8.3f}  1.00 20.00           C\n"
            for number, (letter, (x, y, z)) in enumerate(
                zip(chain.sequence, chain.coordinates, strict=True), 1
            )
        )
    )
    commands = ["classify", model, "--results", layout.outdir], ["compare", *PAIR]
    runs = [[CURRENT.hingescreen(*words) for words in commands] for _ in range(6)][1:]
    placing, comparing = np.median([[cost.wall for cost in pair] for pair in runs], axis=0)
    report(
        "classify, one model",
        seconds=placing,
        over_compare=placing / comparing,
        peak_MB=runs[0][0].peak_mb,
    )


def against_release(run: Timed) -> None:
    """It cannot read our store, so it plants an archive of the same sizes for itself."""
    lines = earlier().python("-c", _IN_THE_RELEASE, DATA).output.splitlines()
    cpu, stages = json.loads(lines[-1])
    theirs = Timed(run.layout, 0, cpu, pl.DataFrame(stages))
    is_states = pl.col("stage").is_in(["conformers", "states"])
    states = [timed.stages.filter(is_states)["cpu"].sum() for timed in (run, theirs)]
    report(
        "Over the release",
        CPU_time=run.cpu / theirs.cpu,
        conformers_and_states=states[0] / states[1],
        undivided=divide(run, 1)[0] / divide(theirs, 1)[0],
    )
    for stage in theirs.stages.iter_rows(named=True):
        report(f"  {stage['stage']} in the release", CPU=stage["cpu"], most_MB=stage["mb"])


def divide(run: Timed, scale: float) -> tuple[float, float]:
    """The seconds that cannot be divided, and those of the rest once it has been."""
    serial, divided = run.scheduling, 0.0
    for stage, jobs, cpu, wall in run.stages["stage", "jobs", "cpu", "wall"].rows():
        if stage in _THREADED:  # By Amdahl's law. These jobs have the machine to themselves.
            alone = min(max((_THREADS * wall - cpu) / (_THREADS - 1), 0), cpu)
            serial, divided = serial + alone, divided + (cpu - alone) / _THREADED[stage]
        elif jobs == 1:
            serial += cpu
        else:  # Shards grow as the root of the work. Real files, which are not empty, get more.
            divided += cpu / min(jobs * math.sqrt(scale), CORES)
    return serial, divided


def project(run: Timed, n_chains: int, reading: float) -> None:
    """Scale each stage in a straight line, and divide what can be divided. No stages overlap."""
    scale = ARCHIVE_CHAINS / n_chains
    serial, divided = divide(run, scale)
    report(
        "What cannot be divided",
        seconds=serial,
        share_of_CPU_time=serial / run.cpu,
        PROJECTED_share_of_a_run_from_files=serial / (run.cpu + n_chains * reading),
    )
    costs = {"reading": n_chains * reading / CORES, "divided": divided, "undivided": serial}
    minutes = {name: cost * scale / 60 for name, cost in costs.items()}
    title = f"PROJECTION, minutes for {ARCHIVE_CHAINS:,} chains on {CORES} cores"
    report(title, **minutes, total=sum(minutes.values()))


def _from_store(name: str, mirror: str, archive: PlantedArchive) -> Timed:
    archive.write_store(_mirror(mirror), Layout(RUNS / name))
    return timed(name, "--cores", str(_THREADS), structures=_mirror(mirror))


def _clean_copy(name: str, archive: PlantedArchive) -> Layout:
    shutil.rmtree(RUNS / f"{name}-clean", ignore_errors=True)
    return _from_store(f"{name}-clean", name, archive).layout


def _mirror(name: str) -> Path:
    return RUNS / f"{name}-files"


if __name__ == "__main__":
    main()

"""``hingescreen show``: the page and the viewer files of anything in a finished run."""

import os
from pathlib import Path

import polars as pl

from hingescreen.errors import InputError
from hingescreen.inputs.references import take_residues
from hingescreen.report.comparison import Comparison
from hingescreen.report.finished_run import FinishedRun
from hingescreen.report.naming import AssemblyName, Names, PairName, ProteinName
from hingescreen.report.page import write_scenes
from hingescreen.report.scenes.evidence import gather_evidence
from hingescreen.report.scenes.pairs import compared_scene
from hingescreen.report.scenes.proteins import protein_scene
from hingescreen.report.scenes.scene import Scene
from hingescreen.report.viewers.atoms import Sources
from hingescreen.report.viewers.writing import plain_name

_MOST_CHAINS = 200


def show(
    name: str, results: str | os.PathLike[str], out: str | os.PathLike[str] | None = None
) -> str:
    """Draw a protein, a chain, a pair or two assemblies of the run in ``results``, into ``out``.

    Two names are parted by a slash, a comma or a space. Without ``out``, the folder is named after
    what is drawn. Returns a few words on what that is, and where.
    """
    run = FinishedRun.open(Path(results))
    if out is not None and Path(out).exists() and Path(out).samefile(results):
        raise InputError(f"That would replace the run's own report in {out}. Give another --out.")
    match Names(run).find(name):
        case ProteinName() as protein:
            scene = _protein(run, protein)
        case PairName() as pair:
            scene = _pair(run, pair)
        case AssemblyName(row):
            from hingescreen.report.scenes.assemblies import stored_scenes

            [scene] = stored_scenes(run, [row])
    folder = Path(out if out is not None else f"show-{plain_name(scene.name.replace(' / ', '-'))}")
    write_scenes(folder, [scene], Sources(run.sources(scene.entries), run.settings))
    shown = " and ".join(scene.conformations[at].name for at in dict.fromkeys(scene.opening))
    return (
        f"{scene.name}: {scene.verdict} ({scene.meaning})\n"
        f"The page and the viewer files open on {shown}, and are in {folder}"
    )


def _protein(run: FinishedRun, named: ProteinName) -> Scene:
    [evidence] = gather_evidence(run, run.table("proteins", pl.col("protein") == named.protein))
    names = evidence.chosen(_MOST_CHAINS)
    names += [named.chain] if named.chain and named.chain not in names else []
    scene = protein_scene(evidence, run.chains(names), names, run.settings["match"])
    drawn = [conformation.name for conformation in scene.conformations]
    if named.chain and named.chain not in drawn:
        raise InputError(f"{named.chain} shares too few residues with {drawn[0]} to be laid on it.")
    if named.chain and (place := drawn.index(named.chain)) not in scene.opening:
        scene.opening = (0, place or scene.opening[1])
    return scene


def _pair(run: FinishedRun, named: PairName) -> Scene:
    """Compared again from the store, so that a pair which the screen spared can be drawn too."""
    chains = run.chains(names := {named.chain_a, named.chain_b})
    if lost := names - chains.keys():
        raise InputError(f"The chain store has no {min(lost)}. Run the screen again to restore it.")
    a = take_residues(named.range_a, chains[named.chain_a])
    b = take_residues(named.range_b, chains[named.chain_b])
    paths = run.sources([a.entry, b.entry])
    files = paths.get(a.entry, Path()), paths.get(b.entry, Path())
    return compared_scene(Comparison.of_chains((a, b), files, run.settings))

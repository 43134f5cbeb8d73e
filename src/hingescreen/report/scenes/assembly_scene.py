"""The scene of two assemblies."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from hingescreen.assemblies.assembly_rows import body_rows, pair_row, stored_motions
from hingescreen.assemblies.quaternary_motion import AssemblyMotion, MatchedAssembly
from hingescreen.errors import InputError
from hingescreen.report.finished_run import FinishedRun
from hingescreen.report.scenes.scene import (
    FEWEST_TO_FIT,
    FIXED,
    Conformation,
    Domain,
    Part,
    Scene,
)
from hingescreen.tables.columns import VERDICTS

_FACTS = (
    "{n_chains} chains and {n_matched:,} residues matched, {identity:.0%} identical, "
    "RMSD {rmsd:.2f} Å, {rmsd_by_chain:.2f} Å chain by chain"
)


def stored_scenes(run: FinishedRun, rows: Sequence[Mapping[str, Any]]) -> list[Scene]:
    """A scene for each of some rows of ``assembly_pairs``."""
    return list(map(assembly_scene, stored_motions(rows, run.store, run.settings)))


def assembly_scene(motion: AssemblyMotion) -> Scene:
    if len(motion.chains) < FEWEST_TO_FIT:
        why = " ".join(motion.notes) or f"{VERDICTS[motion.verdict].capitalize()}."
        raise InputError(f"The assemblies cannot be superposed, so nothing is drawn. {why}")
    pair, bodies = pair_row(motion), body_rows(motion)
    notes = list(motion.notes)
    for side, column in ((motion.a, "only_a"), (motion.b, "only_b")):
        if pair[column]:
            notes.append(f"Only in {side.assembly.label}, and not drawn here: {pair[column]}.")
    return Scene(
        f"{motion.a.assembly.entry} / {motion.b.assembly.entry}",
        motion.verdict,
        VERDICTS[motion.verdict],
        motion.labels + FIXED if bodies else np.full(len(motion.labels), FIXED),
        [_conformation(motion, motion.a), _conformation(motion, motion.b)],
        [Domain.of(row, row["body"], row["parts_a"]) for row in bodies],
        title=motion.a.copies[0].chain.title,
        notes=notes,
        details={"facts": _FACTS.format(**pair), "assembly": True},
    )


def _conformation(motion: AssemblyMotion, side: MatchedAssembly) -> Conformation:
    parts = []
    for place, copy in enumerate([*side.copies, *side.unmatched]):
        columns = np.flatnonzero(motion.chains == place)
        parts.append(Part(copy.name, copy.chain, columns, side.residues[columns], copy.matrix))
    return Conformation(side.assembly.label, parts)

"""The scene of two biological assemblies, whose rigid bodies take the place of domains.

It is a module of its own so that a run without assemblies never imports the code behind them.
"""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from hingescreen.assemblies.assembly_rows import body_rows, pair_row, stored_motions
from hingescreen.assemblies.quaternary_motion import AssemblyMotion, MatchedAssembly
from hingescreen.errors import InputError
from hingescreen.report.assembly_comparison import assembly_measures
from hingescreen.report.scenes.scene import (
    FIXED_DOMAIN,
    MIN_TO_SUPERPOSE,
    Conformation,
    DrawnDomain,
    PlacedChain,
    Scene,
)
from hingescreen.tables.columns import VERDICTS
from hingescreen.tables.finished_run import FinishedRun


def stored_assembly_scenes(run: FinishedRun, rows: Sequence[Mapping[str, Any]]) -> list[Scene]:
    """A scene for each of some rows of ``assembly_pairs``, compared again from the store."""
    return list(map(assembly_scene, stored_motions(rows, run.store, run.settings)))


def assembly_scene(motion: AssemblyMotion) -> Scene:
    """Its columns are the matched residues of the first assembly, chain after chain."""
    if len(motion.chains) < MIN_TO_SUPERPOSE:
        why = " ".join(motion.notes) or f"{VERDICTS[motion.verdict].capitalize()}."
        raise InputError(f"The assemblies cannot be superposed, so nothing is drawn. {why}")
    pair, bodies = pair_row(motion), body_rows(motion)
    notes = list(motion.notes)
    for side, column in ((motion.a, "only_a"), (motion.b, "only_b")):
        if pair[column]:
            notes.append(f"Only in {side.assembly.label}, and not drawn here: {pair[column]}.")
    names = [motion.a.assembly.label, motion.b.assembly.label]
    return Scene(
        f"{motion.a.assembly.entry} / {motion.b.assembly.entry}",
        motion.verdict,
        VERDICTS[motion.verdict],
        motion.labels + FIXED_DOMAIN if bodies else np.full(len(motion.labels), FIXED_DOMAIN),
        [_conformation(motion, motion.a), _conformation(motion, motion.b)],
        [DrawnDomain.of(row, row["body"], row["parts_a"], names) for row in bodies],
        title=motion.a.copies[0].chain.title,
        notes=notes,
        details={
            "measures": f"{pair['n_chains']} chains, {assembly_measures(pair)}",
            "assembly": True,
        },
    )


def _conformation(motion: AssemblyMotion, side: MatchedAssembly) -> Conformation:
    chains = []
    for index, copy in enumerate([*side.copies, *side.unmatched]):
        columns = np.flatnonzero(motion.chains == index)
        rows = side.residues[columns]
        chains.append(PlacedChain(copy.name, copy.chain, columns, rows, copy.matrix))
    return Conformation(side.assembly.label, chains)

"""A compared pair of assemblies as rows of ``assembly_pairs`` and ``assembly_bodies``."""

from typing import Any

import numpy as np

from hingescreen.compare.assemblies.building import name_list, name_order
from hingescreen.compare.assemblies.motion import AssemblyMotion, Side
from hingescreen.structures.ranges import Numbering

Row = dict[str, Any]

_VECTORS = {
    "axis": list("xyz"),
    "point": list("xyz"),
    "translation": list("xyz"),
    "rotation": [i + j for i in "123" for j in "123"],
}


def pair_row(motion: AssemblyMotion) -> Row:
    """Columns that have no value are left out."""
    a, b, n_matched = motion.a, motion.b, len(motion.chains)
    row = _keys(motion) | {
        "verdict": motion.verdict,
        "same_interfaces": motion.same_interfaces,
        "note": " ".join(motion.notes) or None,
    }
    if motion.verdict != "missing":
        row |= {
            "n_bodies": len(motion.bodies),
            "n_chains": len(a.copies),
            "n_matched": n_matched,
            "only_a": name_list(a.unmatched) or None,
            "only_b": name_list(b.unmatched) or None,
        }
    if n_matched:
        row |= {
            "identity": motion.identity,
            "rmsd": motion.rmsd,
            "rmsd_by_chain": motion.rmsd_by_chain,
            "chain_map": " ".join(f"{a.copies[i].name}:{b.copies[i].name}" for i in _by_name(a)),
        }
    if len(motion.bodies):
        row["angle"] = float(motion.bodies["angle"].max())
    return row


def body_rows(motion: AssemblyMotion) -> list[Row]:
    if not len(motion.bodies):
        return []
    bodies = motion.bodies
    columns = {
        "body": range(1, len(bodies) + 1),
        "parts_a": _parts(motion, motion.a),
        "parts_b": _parts(motion, motion.b),
        "n_residues": bodies["size"].tolist(),
        **{name: bodies[name].tolist() for name in ("rmsd", "angle", "angle_error", "shift")},
    }
    for name, endings in _VECTORS.items():
        values = bodies[name].reshape(len(bodies), -1).T.tolist()
        columns |= {f"{name}_{ending}": own for ending, own in zip(endings, values, strict=True)}
    keys = _keys(motion)
    return [
        keys | dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)
    ]


def _keys(motion: AssemblyMotion) -> Row:
    a, b = motion.a.assembly, motion.b.assembly
    return {"entry_a": a.entry, "entry_b": b.entry, "assembly_a": a.id, "assembly_b": b.id}


def _by_name(side: Side) -> list[int]:
    return sorted(range(len(side.copies)), key=lambda i: name_order(side.copies[i]))


def _parts(motion: AssemblyMotion, side: Side) -> list[str]:
    """Each body's chains and residues. Both sides list their chains in the order of the first."""
    chains, order = [copy.chain for copy in side.copies], _by_name(motion.a)
    offsets = np.cumsum([0, *map(len, chains)])
    codes = np.frombuffer("".join(chain.insertion_codes for chain in chains).encode(), np.uint8)
    numbering = Numbering(np.concatenate([chain.numbers for chain in chains]), codes, offsets)
    held = motion.labels >= 0
    sets = (motion.labels * len(chains) + np.argsort(order)[motion.chains])[held]
    texts = numbering.ranges((offsets[motion.chains] + side.residues)[held], sets)
    parts: list[list[str]] = [[] for _ in motion.bodies]
    for number, text in zip(np.unique(sets).tolist(), texts, strict=True):
        body, place = divmod(number, len(chains))
        parts[body].append(f"{side.copies[order[place]].name}:{text}")
    return list(map(" ".join, parts))

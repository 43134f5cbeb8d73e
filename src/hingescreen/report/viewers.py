"""Both structures superposed on the fixed domain, with scripts for PyMOL and ChimeraX.

The scripts hold numbers and fixed names only, so no text from a user's file can become a command.
"""

import re
from pathlib import Path
from typing import Any

import gemmi
import numpy as np

from hingescreen import atomic
from hingescreen.inputs.loading import read_chain_atoms
from hingescreen.report.comparison import Comparison
from hingescreen.report.templating import COLOURS, render

_HALF_AXIS = 25.0
_SPAN = re.compile(r"(-?\d+)[^.,]?\.\.(-?\d+)")


def write_viewers(folder: Path, comparison: Comparison) -> None:
    rotation, translation = comparison.superposition()
    onto_a = gemmi.Transform(gemmi.Mat33(rotation.tolist()), gemmi.Vec3(*translation))
    for name, chain, path in zip(
        ("first", "second"), comparison.chains, comparison.paths, strict=True
    ):
        structure = read_chain_atoms(path, chain, comparison.settings)
        structure.name = name
        if name == "second":
            structure[0].transform_pos_and_adp(onto_a)
        atomic.write_text(folder / f"{name}.cif", structure.make_mmcif_document().as_string())
    domains = [_for_script(domain) for domain in comparison.rows("domains")]
    for script in ("view.pml", "view.cxc"):
        atomic.write_text(folder / script, render(script, domains=domains))


def folder_name(rank: int, comparison: Comparison) -> str:
    names = (
        re.sub(r"[^\w@.-]", "_", chain.name, flags=re.ASCII)[:40] for chain in comparison.chains
    )
    return "-".join([f"{rank:02}", *names])


def _for_script(domain: dict[str, Any]) -> dict[str, Any]:
    own = {"number": domain["domain"], "colour": COLOURS[(domain["domain"] - 1) % len(COLOURS)][1:]}
    own |= {side: _SPAN.findall(domain[f"residues_{side}"]) for side in "ab"}
    if domain["axis_x"] is not None:
        point, axis = (
            np.array([domain[f"{name}_{x}"] for x in "xyz"]) for name in ("point", "axis")
        )
        own["ends"] = [
            ",".join(f"{x:.2f}" for x in point + step * axis) for step in (-_HALF_AXIS, _HALF_AXIS)
        ]
    return own

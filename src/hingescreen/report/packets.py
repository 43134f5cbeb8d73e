"""The compressed form in which the page holds its data. ``templates/unpack.js`` reads it.

A packet is the length of a JSON text as four bytes, that text, and optionally an array of integers,
all deflated and in Base64. The page unpacks a scene's packet only when that scene is shown.
"""

import base64
import json
import math
import zlib
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from hingescreen.geometry.arrays import Flags, Integers
from hingescreen.report.scenes.scene import DrawnState, PlacedChain, Scene
from hingescreen.report.templating import domain_colour, state_colour

_GRID = 0.05
"""In Å. Coordinates are rounded to this, which is less than the error of any structure."""
_MAX_TITLE = 300
_STATE_COLUMNS = (
    *("state", "n_chains", "representative", "nearest_state", "rmsd", "residues", "continuum"),
    *("label", "ligands", "partners", "n_crystal_forms"),
)


def pack_json(content: Any, integers: Integers | None = None) -> str:
    text = json.dumps(content, separators=(",", ":"), allow_nan=False).encode()
    tail = b"" if integers is None else _byte_planes(integers)
    return base64.b64encode(zlib.compress(len(text).to_bytes(4, "little") + text + tail)).decode()


def pack_scene(scene: Scene) -> str:
    is_missing = np.isnan(scene.points[:, :, 0])
    centred = scene.points - scene.points[0].mean(axis=0)
    steps = np.where(is_missing[..., None], 0, centred / _GRID).round().astype(np.int64)
    # Small numbers compress well, so take differences from the first conformation, and then
    # differences along the chain.
    steps[1:] -= steps[0]
    steps[is_missing] = 0
    steps[:, 1:] = np.diff(steps, axis=1)
    domains = {*scene.column_domains.tolist(), *(domain.number for domain in scene.domains)}
    content = {
        "name": scene.name,
        "title": scene.title and scene.title[:_MAX_TITLE],
        "verdict": scene.verdict,
        "meaning": scene.meaning,
        "notes": scene.notes,
        "grid": _GRID,
        "columnDomains": scene.column_domains.tolist(),
        "domainColours": {domain: domain_colour(domain) for domain in sorted(domains)},
        "chains": [_residues(chain) for chain in scene.conformations[0].chains if len(chain.rows)],
        "conformations": [
            {"name": drawn.name, "state": drawn.state, "missing": _run_edges(missing)}
            for drawn, missing in zip(scene.conformations, is_missing, strict=True)
        ],
        "opening": scene.opening,
        "domains": [_rounded_row(domain._asdict()) for domain in scene.domains],
        "hinges": [hinge._asdict() for hinge in scene.hinges],
        "states": list(map(_state, scene.states)),
    }
    return pack_json(content | scene.details, steps.ravel())


def by_column(rows: Sequence[Mapping[str, Any]], *names: str) -> dict[str, list[Any]]:
    """Some columns of a table, which is how the page takes a long one."""
    return {name: [_rounded(row.get(name)) for row in rows] for name in names}


def _state(state: DrawnState) -> dict[str, Any]:
    return _rounded_row({name: state.row.get(name) for name in _STATE_COLUMNS}) | {
        "description": state.description,
        "colour": state_colour(state.row["state"]),
        "columns": _run_edges(state.columns),
    }


def _residues(placed: PlacedChain) -> dict[str, Any]:
    chain, rows = placed.chain, placed.rows.tolist()
    return {
        "name": placed.name,
        "start": int(placed.columns[0]),
        "sequence": "".join([chain.sequence[row] for row in rows]),
        "insertionCodes": "".join([chain.insertion_codes[row] for row in rows]),
        "numberSteps": np.diff(chain.numbers[placed.rows], prepend=0).tolist(),
    }


def _run_edges(flags: Flags) -> list[int]:
    """The start and the stop of each run of true values, in one flat list."""
    padded = np.zeros(len(flags) + 2, bool)
    padded[1:-1] = flags
    edges: list[int] = (padded[1:] != padded[:-1]).nonzero()[0].tolist()
    return edges


def _rounded_row(row: Mapping[str, Any]) -> dict[str, Any]:
    return {name: _rounded(value) for name, value in row.items()}


def _rounded(value: Any) -> Any:
    if isinstance(value, float):
        return round(value, 2) if math.isfinite(value) else None
    return value


def _byte_planes(integers: Integers) -> bytes:
    """Zigzag-encoded 32-bit integers: all their lowest bytes, then all second bytes, and so on."""
    zigzag = ((integers << 1) ^ (integers >> 31)).astype("<u4")
    return zigzag.view(np.uint8).reshape(-1, 4).T.tobytes()

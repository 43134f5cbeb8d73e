"""Data as the page holds it: compressed, and unpacked by ``templates/unpack.js`` when it is shown.

A packet is the length of a JSON text as four bytes, that text, and perhaps some integers.
"""

import base64
import json
import zlib
from typing import Any

import numpy as np

from hingescreen.geometry.arrays import Integers
from hingescreen.report.scenes.scene import Part, Scene

_STEP = 0.05
"""In Å. Rounding to this moves an atom by less than any structure's own error."""
_MOST_TEXT = 300
_FIGURES = ("number", "residues", "angle", "angle_error", "shift", "slides", "extreme")
"""Of a domain. The page finds the axes itself, for whichever two conformations it shows."""


def pack_json(content: Any, integers: Integers | None = None) -> str:
    text = json.dumps(content, separators=(",", ":"), allow_nan=False).encode()
    tail = b"" if integers is None else _byte_planes(integers)
    return base64.b64encode(zlib.compress(len(text).to_bytes(4, "little") + text + tail)).decode()


def pack_scene(scene: Scene) -> str:
    points = np.array([own.points(len(scene.labels)) for own in scene.conformations])
    holes = np.isnan(points[:, :, 0])
    steps = np.nan_to_num((points - points[0].mean(axis=0)) / _STEP).round().astype(np.int64)
    # Small numbers compress: differences from the first conformation, and then along the chain.
    steps[1:] -= steps[0]
    steps[holes] = 0
    steps = np.diff(steps, axis=1, prepend=0)
    content = {
        "name": scene.name,
        "title": scene.title and scene.title[:_MOST_TEXT],
        "verdict": scene.verdict,
        "meaning": scene.meaning,
        "notes": scene.notes,
        "step": _STEP,
        "labels": scene.labels.tolist(),
        "chains": [_residues(part) for part in scene.conformations[0].parts if len(part.rows)],
        "conformations": [
            {"name": own.name, "state": own.state, "holes": _edges(hole)}
            for own, hole in zip(scene.conformations, holes, strict=True)
        ],
        "opening": scene.opening,
        "measured": scene.measured or [own.name for own in scene.conformations[:2]],
        "domains": [
            {name: _short(getattr(domain, name)) for name in _FIGURES} for domain in scene.domains
        ],
        "hinges": [hinge._asdict() for hinge in scene.hinges],
    }
    return pack_json(content | scene.details, steps.ravel())


def _residues(part: Part) -> dict[str, Any]:
    chain, rows = part.chain, part.rows.tolist()
    return {
        "name": part.name,
        "start": int(part.columns[0]),
        "letters": "".join([chain.sequence[row] for row in rows]),
        "codes": "".join([chain.insertion_codes[row] for row in rows]),
        "rises": np.diff(chain.numbers[part.rows], prepend=0).tolist(),
    }


def _edges(flags: Any) -> list[int]:
    """Where runs of true values start and stop, in turn."""
    return np.flatnonzero(np.diff(flags, prepend=False, append=False)).tolist()


def _short(value: Any) -> Any:
    if isinstance(value, float):
        return round(value, 1) if np.isfinite(value) else None
    return value


def _byte_planes(integers: Integers) -> bytes:
    """All lowest bytes, then all second bytes and so on, with the sign in the lowest bit."""
    folded = ((integers << 1) ^ (integers >> 63)).astype("<u4")
    return folded.view(np.uint8).reshape(-1, 4).T.tobytes()

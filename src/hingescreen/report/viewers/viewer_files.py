"""A scene's structures, superposed on the fixed domain, with a file for each viewer.

The scripts hold numbers and plain names only, so no text from a user's file can become a command.
"""

import re
from pathlib import Path
from typing import NamedTuple

from hingescreen import atomic
from hingescreen.report.scenes.scene import MOVING_LOOP, Scene
from hingescreen.report.templating import GREY, colour_of, render
from hingescreen.report.viewers.atoms import Selection, Sources, model_of, selections_of
from hingescreen.report.viewers.camera import axes_of, camera_of
from hingescreen.report.viewers.molstar import molstar_archive

_MOST_STATES = 12


class _Object(NamedTuple):
    """One structure, as the scripts load it."""

    file: str
    name: str
    remark: str
    selections: list[Selection]


def write_viewers(folder: Path, scene: Scene, sources: Sources) -> None:
    """``first.cif`` and ``second.cif`` are the scene's opening two. Further states are hidden."""
    objects, models = [], {}
    for stem, place in _files(scene).items():
        conformation, file = scene.conformations[place], f"{stem}.cif"
        models[file] = model = model_of(conformation, scene.labels, stem, place, sources)
        atomic.write_text(folder / file, model.text)
        name = {"first": "conf_a", "second": "conf_b"}.get(stem, stem)
        state = f", state {conformation.state}" if conformation.state else ""
        remark = plain_name(conformation.name) + state
        objects.append(_Object(file, name, remark, selections_of(model.residues)))
    axes, camera = axes_of(scene), camera_of(scene)
    noun = "body" if scene.details.get("assembly") else "domain"
    labels = sorted({own.label for item in objects for own in item.selections})
    values = {
        "objects": objects,
        "names": {x: "moving_loops" if x == MOVING_LOOP else f"{noun}_{x}" for x in labels},
        "colour_of": colour_of,
        "grey": GREY,
        "axes": axes,
        "rotation": camera.rotation.round(5).tolist(),
    }
    for script in ("view.pml", "view.cxc"):
        atomic.write_text(folder / script, render(script, **values))
    title = " / ".join(map(plain_name, scene.name.split(" / ")))
    shown = dict(list(models.items())[:2])
    with atomic.replacing(folder / "view.mvsx") as partial:
        partial.write_bytes(molstar_archive(title, shown, axes, camera))


def plain_name(name: str) -> str:
    """A name in characters that are safe in a script and in a path."""
    return re.sub(r"[^\w@.-]", "_", name, flags=re.ASCII)[:40]


def _files(scene: Scene) -> dict[str, int]:
    """The place of each conformation that is written, by the stem of its file."""
    files = dict(zip(("first", "second"), dict.fromkeys(scene.opening), strict=False))
    typical = scene.details.get("states", {}).get("representative", [])[:_MOST_STATES]
    for place, conformation in enumerate(scene.conformations):
        if conformation.name in typical and place not in scene.opening:
            files[f"state_{conformation.state}"] = place
    return files

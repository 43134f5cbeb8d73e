"""Writing a scene as superposed mmCIF files, with a script for PyMOL, ChimeraX and Mol* each.

No text from a user can become a command. Names and labels enter a script only after the characters
that a viewer would interpret have been replaced or escaped.
"""

import re
from pathlib import Path
from typing import NamedTuple

from hingescreen import atomic
from hingescreen.report.scenes.scene import DrawnState, Scene
from hingescreen.report.templating import GREY, domain_colour, render
from hingescreen.report.viewers.atomic_models import SourceFiles, atomic_model
from hingescreen.report.viewers.camera import axis_rods, starting_camera
from hingescreen.report.viewers.selections import ResidueRanges, named_selections, script_ranges

_MAX_STATE_FILES = 12
_MAX_NAME, _MAX_COMMENT = 40, 400
"""In characters. PyMOL splits a longer line than about 1,000, and would run the rest."""


class _ScriptObject(NamedTuple):
    """One structure, as the scripts load it."""

    file: str
    name: str
    caption: str
    """Its chain, and that chain's state and label, as ``_plain_text``."""
    ranges: dict[str, list[ResidueRanges]]


def write_viewer_files(folder: Path, scene: Scene, sources: SourceFiles) -> None:
    """Write ``first.cif`` and ``second.cif``, which the scene opens on, and the three scripts.

    A protein also gets ``state_N.cif`` for each further state, which the scripts load but hide.
    """
    from hingescreen.report.viewers.molstar import molstar_archive

    selections, objects, models = named_selections(scene), [], {}
    for stem, index in _file_stems(scene).items():
        file, name = f"{stem}.cif", {"first": "conf_a", "second": "conf_b"}.get(stem, stem)
        models[file] = model = atomic_model(scene, index, stem, sources)
        atomic.write_text(folder / file, model.mmcif)
        ranges = script_ranges(model.residues, selections)
        objects.append(_ScriptObject(file, name, _plain_text(_caption(scene, index)), ranges))
    rods = axis_rods(scene)
    camera = starting_camera(scene, rods)
    states = list(map(_state_line, scene.states))
    values = {
        "objects": objects,
        "selections": selections,
        "states": list(map(_plain_text, states)),
        "domain_colour": domain_colour,
        "grey": GREY,
        "rods": rods,
        "rotation": camera.rotation.round(5).tolist(),
    }
    for script in ("view.pml", "view.cxc"):
        atomic.write_text(folder / script, render(script, **values))
    captions = [_caption(scene, index) for index in dict.fromkeys(scene.opening)]
    archive = molstar_archive(
        dict(list(models.items())[: len(captions)]),
        selections,
        rods,
        camera,
        title=" / ".join(map(plain_name, scene.name.split(" / "))),
        description="\n".join(captions + states),
    )
    with atomic.replacing(folder / "view.mvsx") as partial:
        partial.write_bytes(archive)


def plain_name(name: str) -> str:
    """A name in characters that are safe in a script and in a path."""
    return re.sub(r"[^\w@.-]", "_", name, flags=re.ASCII)[:_MAX_NAME]


def _plain_text(text: str) -> str:
    """Text that stays text in a comment and between double quotes, in both scripting languages.

    Letters of any alphabet are kept. Quotes, backslashes, semicolons and line ends are not.
    """
    return re.sub(r"[^\w @.,:+=/()°%&-]", "_", text)[:_MAX_COMMENT]


def _caption(scene: Scene, index: int) -> str:
    name, _, number = scene.conformations[index]
    state = next((state for state in scene.states if state.row["state"] == number), None)
    return f"{name}, {_state_name(state)}" if state else name


def _state_name(state: DrawnState) -> str:
    label = state.row.get("label")
    return f"state {state.row['state']}" + (f" ({label})" if label else "")


def _state_line(state: DrawnState) -> str:
    line = f"{_state_name(state)}: represented by {state.row['representative']}"
    return f"{line}, {state.description}" if state.description else line


def _file_stems(scene: Scene) -> dict[str, int]:
    """The index of each conformation that is written, by the stem of its file's name."""
    stems = dict(zip(("first", "second"), dict.fromkeys(scene.opening), strict=False))
    representatives = [state.row["representative"] for state in scene.states[:_MAX_STATE_FILES]]
    for index, conformation in enumerate(scene.conformations):
        if conformation.name in representatives and index not in scene.opening:
            stems[f"state_{conformation.state}"] = index
    return stems

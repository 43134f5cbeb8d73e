"""A MolViewSpec archive, which Mol* opens when it is dropped on its window."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import Any

from molviewspec import MVSX, ComponentExpression, create_builder

from hingescreen.report.scenes.scene import NO_DOMAIN
from hingescreen.report.templating import GREY, colour_of
from hingescreen.report.viewers.atoms import Model, Residue
from hingescreen.report.viewers.camera import Axis, Camera

_BY_ELEMENT = {
    "molstar_color_theme_name": "element-symbol",
    "molstar_color_theme_params": {"carbonColor": {"name": "element-symbol", "params": {}}},
}
_FAINT = 0.35
_DISTANCE = 2.1
"""In radii. MolViewSpec's camera sees 60°, so a sphere fills it from two radii away."""


def molstar_archive(
    title: str, models: Mapping[str, Model], axes: Sequence[Axis], camera: Camera
) -> bytes:
    """``models`` are by file name. The first is solid, and the others are faint."""
    builder = create_builder()
    builder.canvas(background_color="white")
    for place, (name, model) in enumerate(models.items()):
        structure = builder.download(url=name).parse(format="mmcif").model_structure()
        cartoon = structure.component(selector="polymer").representation(type="cartoon")
        cartoon.color(color=GREY)
        for label, ranges in _ranges(model.residues).items():
            cartoon.color(color=colour_of(label), selector=ranges)
        if place:
            cartoon.opacity(opacity=_FAINT)
        for kind in ("ligand", "ion", "branched"):
            sticks = structure.component(selector=kind).representation(type="ball_and_stick")
            sticks.color(custom=_BY_ELEMENT)
    for axis in axes:
        colour, name = colour_of(axis.domain), f"Axis {axis.domain}"
        shape = builder.primitives()
        shape.tube(start=axis.start, end=axis.end, radius=0.4, color=colour, tooltip=name)
    _, up, towards = camera.rotation
    position = camera.centre + _DISTANCE * camera.radius * towards
    builder.camera(target=_vector(camera.centre), position=_vector(position), up=_vector(up))
    assets: dict[str, Any] = {name: model.text.encode() for name, model in models.items()}
    return bytes(MVSX(data=builder.get_state(title=title), assets=assets, compresslevel=1).dumps())


def _vector(values: Any) -> tuple[float, ...]:
    return tuple(values.round(3).tolist())


def _ranges(residues: Sequence[Residue]) -> dict[int, list[ComponentExpression]]:
    """By ``label_seq_id``, which rises along each chain whatever the author's numbers do."""
    runs: defaultdict[int, list[list[Residue]]] = defaultdict(list)
    polymer = [residue for residue in residues if residue.label_number is not None]
    for residue, before in zip(polymer, [None, *polymer], strict=False):
        if before and (before.label, before.subchain) == (residue.label, residue.subchain):
            runs[residue.label][-1][1] = residue
        else:
            runs[residue.label].append([residue, residue])
    return {
        label: [
            ComponentExpression(
                label_asym_id=first.subchain,
                beg_label_seq_id=first.label_number,
                end_label_seq_id=last.label_number,
            )
            for first, last in own
        ]
        for label, own in runs.items()
        if label != NO_DOMAIN
    }

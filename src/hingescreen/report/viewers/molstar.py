"""The viewer file for Mol*: a MolViewSpec archive with the structures and how to show them."""

from collections.abc import Mapping, Sequence
from typing import Any

from molviewspec import MVSX, ComponentExpression, create_builder

from hingescreen.geometry.arrays import Flags, Floats
from hingescreen.report.templating import GREY, domain_colour
from hingescreen.report.viewers.atomic_models import AtomicModel
from hingescreen.report.viewers.camera import AxisRod, Camera
from hingescreen.report.viewers.selections import NamedSelection, selected_runs

_COLOUR_BY_ELEMENT = {
    "molstar_color_theme_name": "element-symbol",
    "molstar_color_theme_params": {"carbonColor": {"name": "element-symbol", "params": {}}},
}
_SECOND_OPACITY = 0.35
_CAMERA_DISTANCE = 2.1
"""In radii. MolViewSpec's field of view is 60°, so a sphere fills it from two radii away."""


def molstar_archive(
    models: Mapping[str, AtomicModel],
    selections: Sequence[NamedSelection],
    rods: Sequence[AxisRod],
    camera: Camera,
    *,
    title: str,
    description: str,
) -> bytes:
    """``models`` are keyed by file name. The first is opaque, and the others are translucent."""
    builder = create_builder()
    builder.canvas(background_color="white")
    for index, (name, model) in enumerate(models.items()):
        structure = builder.download(url=name).parse(format="mmcif").model_structure()
        cartoon = structure.component(selector="polymer").representation(type="cartoon")
        cartoon.color(color=GREY)
        for selection in selections:
            if not (ranges := _label_ranges(model, selection.columns)):
                continue
            if selection.colour:
                cartoon.color(color=selection.colour, selector=ranges)
            else:
                structure.component(selector=ranges).tooltip(text=selection.name)
        if index:
            cartoon.opacity(opacity=_SECOND_OPACITY)
        for kind in ("ligand", "ion", "branched"):
            sticks = structure.component(selector=kind).representation(type="ball_and_stick")
            sticks.color(custom=_COLOUR_BY_ELEMENT)
    for rod in rods:
        colour, name = domain_colour(rod.domain), f"Axis {rod.domain}"
        shape = builder.primitives()
        shape.tube(start=rod.start, end=rod.end, radius=0.4, color=colour, tooltip=name)
    _, up, towards = camera.rotation
    position = camera.centre + _CAMERA_DISTANCE * camera.radius * towards
    builder.camera(target=_vector(camera.centre), position=_vector(position), up=_vector(up))
    # As plain text, since Mol* would otherwise read a user's label as Markdown.
    state = builder.get_state(title=title, description=description, description_format="plaintext")
    assets: dict[str, Any] = {name: model.mmcif.encode() for name, model in models.items()}
    return bytes(MVSX(data=state, assets=assets, compresslevel=1).dumps())


def _vector(values: Floats) -> tuple[float, ...]:
    return tuple(values.round(3).tolist())


def _label_ranges(model: AtomicModel, columns: Flags) -> list[ComponentExpression]:
    """By ``label_seq_id``, which rises along each chain whatever the author's numbers do."""
    return [
        ComponentExpression(
            label_asym_id=run[0].subchain,
            beg_label_seq_id=run[0].label_number,
            end_label_seq_id=run[-1].label_number,
        )
        for run in selected_runs(model.residues, columns)
        if run[0].label_number is not None
    ]

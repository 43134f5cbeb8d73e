"""Writing the page: one HTML file with its data and scripts inside, which needs no network."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from hingescreen import atomic
from hingescreen.release import VERSION
from hingescreen.report.comparison import Comparison
from hingescreen.report.packets import pack_scene
from hingescreen.report.scenes.pair_scene import comparison_scene
from hingescreen.report.scenes.scene import MIN_TO_SUPERPOSE, Scene
from hingescreen.report.templating import GREY, domain_colour, read_template, render
from hingescreen.report.viewers.atomic_models import SourceFiles
from hingescreen.report.viewers.viewer_files import write_viewer_files

if TYPE_CHECKING:
    from hingescreen.report.assembly_comparison import AssemblyComparison

_SCRIPTS = (
    *("elements", "unpack", "vectors", "motion", "cartoon", "raster", "camera", "molecule"),
    *("plots", "angle_plots", "state_map", "states", "track", "facts", "view", "ranking", "start"),
)
"""The files of ``templates/`` that are joined, in this order, into the page's one script."""

CAUTION_WORDS = {
    "hinge_in_gap": ("hinge in a gap", "Residues at a hinge were not observed."),
    "fusion_linker": ("fusion linker", "The chain is a fusion, and may bend only at its linker."),
    "low_resolution": ("low resolution", "One end of the motion is seen only at 3.5 Å or worse."),
    "single_chain": ("seen once", "One end of the motion rests on one chain or one crystal form."),
    "single_crystal_form": (
        "one crystal form",
        "The motion is small, and one end of it is seen in one crystal form only. "
        "Crystal packing may cause it.",
    ),
    "swapped_domain": (
        "domain swap",
        "The moving part may be swapped with that of another chain or of a symmetry mate.",
    ),
    "predicted_model": ("predicted", "One end of the motion is seen only in predicted models."),
    "other_protein": ("other protein", "The motion is against a chain of another protein."),
}
"""A tag and a sentence for each value of ``cautions`` in the table ``proteins``."""


def write_pair_page(folder: Path, comparison: Comparison) -> None:
    """The page and the viewer files of one pair."""
    write_scenes(folder, [comparison_scene(comparison)], _sources(comparison))


def write_assembly_page(folder: Path, comparison: "AssemblyComparison") -> None:
    """The page of two entries: a tab for each pair of assemblies, and one for the pair of chains.

    The viewer files are those of the first tab.
    """
    from hingescreen.report.scenes.assembly_scene import assembly_scene

    scenes = [assembly_scene(motion) for motion in comparison.motions if len(motion.chains)]
    if not scenes or len(comparison.chains.match) >= MIN_TO_SUPERPOSE:
        scenes.append(comparison_scene(comparison.chains))
    write_scenes(folder, scenes, _sources(comparison.chains))


def write_scenes(folder: Path, scenes: Sequence[Scene], sources: SourceFiles) -> None:
    """A page of a few scenes, and the viewer files of the first."""
    tabs = [" / ".join(scene.names[:2]) for scene in scenes]
    write_page(folder / "report.html", scenes[0].name, list(map(pack_scene, scenes)), tabs=tabs)
    write_viewer_files(folder, scenes[0], sources)


def write_page(
    path: Path,
    title: str,
    views: Sequence[str],
    *,
    tabs: Sequence[str] = (),
    run: Mapping[str, Any] | None = None,
) -> None:
    """``views`` are packed scenes. They are chosen by ``tabs``, or from the tables of a ``run``."""
    page = render(
        "report.html",
        title=title,
        version=VERSION,
        views=views,
        tabs=tabs,
        run=run,
        palette={"grey": GREY, "plot": [domain_colour(number) for number in range(1, 5)]},
        cautions=CAUTION_WORDS,
        style=read_template("report.css"),
        script="\n".join(read_template(f"{name}.js") for name in _SCRIPTS),
    )
    atomic.write_text(path, page)


def _sources(comparison: Comparison) -> SourceFiles:
    # By conformation and not by entry, since two files of one name have the same entry.
    return SourceFiles({}, comparison.settings, comparison.paths)

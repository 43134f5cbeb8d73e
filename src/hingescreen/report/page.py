"""The page: one HTML file with its data and scripts inside, so that it opens with no network."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from hingescreen import atomic
from hingescreen.release import VERSION
from hingescreen.report.comparison import Comparison
from hingescreen.report.page_data import pack_scene
from hingescreen.report.scenes.pair_scene import compared_scene
from hingescreen.report.scenes.scene import FEWEST_TO_FIT, Scene
from hingescreen.report.templating import (
    CAUTION_WORDS,
    COLOURS,
    GREY,
    LOOP_COLOUR,
    read_template,
    render,
)
from hingescreen.report.viewers.atoms import Sources
from hingescreen.report.viewers.viewer_files import write_viewers

if TYPE_CHECKING:
    from hingescreen.report.assembly_comparison import AssemblyComparison

_SCRIPTS = (
    *("elements", "unpack", "vectors", "motion", "cartoon", "raster", "camera", "molecule"),
    *("plots", "chain_plot", "track", "facts", "view", "ranking", "start"),
)


def write_pair_page(folder: Path, comparison: Comparison) -> None:
    """The page and the viewer files of one pair."""
    write_scenes(folder, [compared_scene(comparison)], _sources(comparison))


def write_assembly_page(folder: Path, comparison: "AssemblyComparison") -> None:
    """The same for two entries: their assemblies, if any match, and then the pair of chains.

    The viewer files are those of the first view.
    """
    from hingescreen.report.scenes.assembly_scene import assembly_scene

    scenes = [assembly_scene(motion) for motion in comparison.motions if len(motion.chains)]
    if not scenes or len(comparison.chains.match) >= FEWEST_TO_FIT:
        scenes.append(compared_scene(comparison.chains))
    write_scenes(folder, scenes, _sources(comparison.chains))


def write_scenes(folder: Path, scenes: Sequence[Scene], sources: Sources) -> None:
    """A page of a few scenes, and the viewer files of the first."""
    tabs = [" / ".join(own.name for own in scene.conformations[:2]) for scene in scenes]
    write_page(folder / "report.html", scenes[0].name, list(map(pack_scene, scenes)), tabs=tabs)
    write_viewers(folder, scenes[0], sources)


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
        palette={"domains": COLOURS, "grey": GREY, "loop": LOOP_COLOUR},
        cautions=CAUTION_WORDS,
        style=read_template("report.css"),
        script="\n".join(read_template(f"{name}.js") for name in _SCRIPTS),
    )
    atomic.write_text(path, page)


def _sources(comparison: Comparison) -> Sources:
    # Two files of one name are one entry twice, so each side keeps its own path.
    return Sources({}, comparison.settings, comparison.paths)

"""The scene of two chains."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from hingescreen.compare.one_pair import Match
from hingescreen.errors import InputError
from hingescreen.report.comparison import MEANINGS, Comparison
from hingescreen.report.scenes.calls import Calls, Rows
from hingescreen.report.scenes.scene import FEWEST_TO_FIT, Conformation, Part, Scene, whole
from hingescreen.structures.chain import Chain


class PairRows(NamedTuple):
    """A pair's row of ``pairs``, and its rows of ``domains`` and ``hinges``."""

    pair: Mapping[str, Any]
    domains: Rows
    hinges: Rows


def pair_scene(a: Chain, b: Chain, match: Match, rows: PairRows) -> Scene:
    if len(match) < FEWEST_TO_FIT:
        raise InputError(
            "Too few residues correspond to superpose the chains, so nothing is drawn."
        )
    first, second = whole(a), Part(b.chain_id, b, match.index_a, match.index_b)
    calls, verdict = Calls(first, rows.domains, rows.hinges, "_a"), rows.pair["verdict"]
    return Scene(
        f"{a.name} / {b.name}",
        verdict,
        MEANINGS[verdict],
        calls.labels(len(a), match.index_a),
        [Conformation(a.name, [first]), Conformation(b.name, [second])],
        calls.as_domains(),
        calls.as_hinges(),
        title=a.protein_name or a.title,
        details={"fits": fits_of(rows.pair)},
    )


def compared_scene(comparison: Comparison) -> Scene:
    """The scene of a pair that was just compared, with all that ``compare`` says of it."""
    rows = PairRows(comparison.pair, comparison.rows("domains"), comparison.rows("hinges"))
    scene = pair_scene(*comparison.chains, comparison.match, rows)
    scene.details["facts"] = comparison.as_text().splitlines()[1]
    scene.notes += comparison.notes()
    scene.notes += [
        f"A database screen would drop this pair: {x}" for x in comparison.why_dropped()
    ]
    if residues := comparison.rows("residues"):
        f = np.zeros(len(scene.labels), int)
        f[comparison.match.index_a] = [row["f"] or 0 for row in residues]
        scene.details["f"] = f.tolist()
    return scene


def fits_of(pair: Mapping[str, Any]) -> dict[str, Any]:
    """RMSD and each RMSDh(k) that was found, with the number of hinges that were called."""
    values = [value for name, value in pair.items() if name.startswith("rmsd")]
    curve = [round(value, 2) for value in values if value is not None]
    return {"pair": f"{pair['chain_a']} / {pair['chain_b']}", "curve": curve, "k": pair["k"]}

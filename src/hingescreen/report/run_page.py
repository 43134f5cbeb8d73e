"""The page of a run, with as many scenes as fit its limit on size."""

from collections.abc import Iterator
from pathlib import Path

import polars as pl

from hingescreen.report.overview import (
    account_of,
    moving_assemblies,
    pack_assemblies,
    pack_proteins,
    ranked_assemblies,
)
from hingescreen.report.packets import pack_json, pack_scene
from hingescreen.report.page import write_page
from hingescreen.report.scenes.protein_rows import read_protein_rows
from hingescreen.report.scenes.protein_scene import protein_scene
from hingescreen.tables.finished_run import FinishedRun

MOST_BYTES = 28_000_000
"""For tables and views. The rest of the page is far under the 2 MB that are left of 30."""
_MOST_LISTED = 200_000
_TABLE_SHARE, _ASSEMBLY_SHARE = 0.5, 0.25

# These bound the time and the memory, however large the run.
_MOST_PROTEINS, _MOST_RESIDUES = 3000, 6_000_000
_MOST_ASSEMBLIES, _MOST_ASSEMBLY_RESIDUES = 100, 300_000
_CHAINS_IN_ALL, _CHAINS_EACH = 4000, (6, 100)
"""A run with few proteins draws more chains of each, such as the frames of a trajectory."""

_MOVES = pl.col("verdict").is_in(["hinge", "local", "complex"]) | (pl.col("n_states") > 1)


def write_run_page(
    run: FinishedRun, summary: Path, page: Path, most_bytes: int = MOST_BYTES
) -> None:
    proteins = run.table("proteins")
    listed = proteins.head(_MOST_LISTED)
    while len(table := pack_proteins(run, listed)) > _TABLE_SHARE * most_bytes and len(listed) > 1:
        listed = listed.head(len(listed) // 2)
    assemblies = ranked_assemblies(run)
    listed_assemblies = assemblies.head(_MOST_LISTED // 10)
    account = account_of(run, summary)

    views = _Views(most_bytes - len(table) - len(account["plot"]))
    titles = _add_assemblies(run, listed_assemblies, views)
    assembly_table = pack_assemblies(listed_assemblies, titles) if len(assemblies) else ""
    views.room -= len(assembly_table)
    for row, packet in _protein_views(run, listed):
        if not views.add("proteins", row, packet):
            break
    counts = {
        "n_proteins": len(proteins),
        "n_listed": len(listed),
        "n_chains": proteins["n_chains"].sum(),
        "n_bending": len(proteins.filter(verdict="hinge")),
        "n_moving": len(proteins.filter(_MOVES)),
        "n_drawn": len(views.places["proteins"]),
        "n_assemblies": len(assemblies),
        "n_assemblies_listed": len(listed_assemblies),
        "n_assemblies_moving": len(moving_assemblies(assemblies)),
        "n_assemblies_drawn": len(titles),
    }
    packets = {"proteins": table, "assemblies": assembly_table, "places": pack_json(views.places)}
    write_page(page, "hingescreen report", views.packets, run=account | counts | packets)


class _Views:
    """Packed scenes, and which row of which table each belongs to."""

    def __init__(self, room: int) -> None:
        self.room = room
        self.packets: list[str] = []
        self.places: dict[str, dict[int, int]] = {"proteins": {}, "assemblies": {}}

    def add(self, table: str, row: int, packet: str) -> bool:
        if len(packet) > self.room:
            return False
        self.room -= len(packet)
        self.places[table][row] = len(self.packets)
        self.packets.append(packet)
        return True


def _protein_views(run: FinishedRun, proteins: pl.DataFrame) -> Iterator[tuple[int, str]]:
    moving = proteins.with_row_index("row").filter(_MOVES).head(_MOST_PROTEINS)
    each = min(max(_CHAINS_IN_ALL // max(len(moving), 1), _CHAINS_EACH[0]), _CHAINS_EACH[1])
    chains_drawn = pl.min_horizontal("n_chains", pl.col("n_states") + each)
    before = (pl.col("length") * chains_drawn).cum_sum().shift(fill_value=0)
    found = read_protein_rows(run, moving.filter(before < _MOST_RESIDUES))
    chosen = [rows.chosen_chains(each) for rows in found]
    chains = run.chains({name for names in chosen for name in names})
    for rows, names in zip(found, chosen, strict=True):
        scene = protein_scene(rows, chains, names, run.settings["match"])
        yield rows.protein["row"], pack_scene(scene)


def _add_assemblies(
    run: FinishedRun, assemblies: pl.DataFrame, views: _Views
) -> dict[int, str | None]:
    """Returns the title of each row that was drawn."""
    before = pl.col("n_matched").cum_sum().shift(fill_value=0)
    rows = (
        moving_assemblies(assemblies)
        .head(_MOST_ASSEMBLIES)
        .filter(before < _MOST_ASSEMBLY_RESIDUES)
    )
    if rows.is_empty():
        return {}
    from hingescreen.report.scenes.assembly_scene import stored_assembly_scenes

    titles, kept_for_proteins = {}, (1 - _ASSEMBLY_SHARE) * views.room
    for row, scene in enumerate(stored_assembly_scenes(run, rows.to_dicts())):
        if views.room > kept_for_proteins and views.add("assemblies", row, pack_scene(scene)):
            titles[row] = scene.title
    return titles

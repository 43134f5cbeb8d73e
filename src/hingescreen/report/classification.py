"""``hingescreen classify``: its result as text, as JSON, and as a table with a page."""

import json
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import asdict, replace
from itertools import groupby, pairwise
from pathlib import Path
from typing import Any

import polars as pl

from hingescreen.inputs.direct_reading import ReadInputs
from hingescreen.settings import Settings
from hingescreen.stages.classify import Classification
from hingescreen.states.classification import KNOWN
from hingescreen.tables.columns import schema
from hingescreen.tables.finished_run import FinishedRun, Row
from hingescreen.tables.results import write_table, write_tsv
from hingescreen.tables.summary import counted, listing
from hingescreen.versions import RESULTS_VERSION

_MAX_LINES = 12
"""More chains or stretches of frames than this are only summed up. The table has them all."""
_MAX_PROTEINS, _MAX_DRAWN, _MAX_MARKED = 20, 40, 2000


def as_json(found: Classification, inputs: ReadInputs) -> str:
    content = {
        "format_version": RESULTS_VERSION,
        "classified": found.table.to_dicts(),
        "proteins": [
            _overview(name, rows, found) for name, rows in _by_protein(found).items() if name
        ],
        "skipped": list(map(asdict, inputs.skipped)),
        "notes": _notes(found, inputs),
    }
    return json.dumps(content, indent=1)


def as_text(found: Classification, inputs: ReadInputs) -> str:
    lines = []
    for protein, rows in _by_protein(found).items():
        if protein is None:
            names = listing([row["chain"] for row in rows])
            lines.append(f"{names}: no_protein. No protein of the run has a related sequence.")
        else:
            lines += _protein_lines(
                rows, _overview(protein, rows, found), found.states.filter(protein=protein)
            )
    lines += [
        f"{skip.source}, {skip.reason}: {skip.detail}" for skip in inputs.skipped[:_MAX_LINES]
    ]
    if len(inputs.skipped) > _MAX_LINES:
        lines.append(
            f"{len(inputs.skipped) - _MAX_LINES:,} more were left out. --json lists them all."
        )
    return "\n".join(lines + _notes(found, inputs))


def write_classified(
    folder: Path, found: Classification, inputs: ReadInputs, run: FinishedRun, settings: Settings
) -> None:
    """The table ``classified``, and a page of each protein with the new chains on its map."""
    from hingescreen.report.packets import by_column, pack_scene
    from hingescreen.report.page import write_page
    from hingescreen.report.scenes.protein_rows import evenly_spaced, read_protein_rows
    from hingescreen.report.scenes.protein_scene import protein_scene

    write_table(folder / "classified.parquet", schema("classified"), [found.table])
    write_tsv(folder / "classified.parquet", folder / "classified.tsv")
    groups = {name: rows for name, rows in _by_protein(found).items() if name}
    largest = sorted(groups, key=lambda name: -len(groups[name]))[:_MAX_PROTEINS]
    # The mark keeps a new chain apart from a known one of the same name.
    chains = {chain.name: replace(chain, name=f"{chain.name} (yours)") for chain in inputs.chains}
    scenes = []
    for known in read_protein_rows(run, run.table("proteins", pl.col("protein").is_in(largest))):
        name = known.protein["protein"]
        known = known._replace(states=found.states.filter(protein=name).to_dicts())
        rows, drawn = groups[name], evenly_spaced(groups[name], _MAX_DRAWN)
        names = list(
            dict.fromkeys([*known.chosen_chains(_MAX_DRAWN), *filter(None, [drawn[0]["nearest"]])])
        )
        newcomers = [chains[row["chain"]].confident(settings["min_plddt"]) for row in drawn]
        scene = protein_scene(
            known, run.chains(names), names, run.settings["match"], [c for c in newcomers if len(c)]
        )
        if (first := newcomers[0].name) in scene.names and drawn[0]["nearest"] in scene.names:
            scene.opening = scene.names.index(drawn[0]["nearest"]), scene.names.index(first)
        marked = [
            row | {"chain": chains[row["chain"]].name} for row in evenly_spaced(rows, _MAX_MARKED)
        ]
        scene.details["classified"] = by_column(
            marked, "chain", "verdict", "state", "label", "pc1", "pc2"
        )
        scenes.append(scene)
    (folder / "report.html").unlink(missing_ok=True)
    if scenes:
        tabs = [scene.name for scene in scenes]
        write_page(
            folder / "report.html", "hingescreen classify", list(map(pack_scene, scenes)), tabs=tabs
        )


def _by_protein(found: Classification) -> dict[str | None, list[Row]]:
    groups: dict[str | None, list[Row]] = {}
    for row in found.rows.to_dicts():
        groups.setdefault(row["protein"], []).append(row)
    return groups


def _overview(protein: str, rows: Sequence[Row], found: Classification) -> dict[str, Any]:
    """The share of each state and of each other verdict, and what each series of frames does."""
    counts = Counter(map(_outcome, rows))
    states = found.states.filter(protein=protein)["state"].to_list()
    series = {
        name: list(frames) for name, frames in groupby(rows, lambda row: row["chain"].split("@")[0])
    }
    return {
        "protein": protein,
        "n_chains": len(rows),
        "shares": {str(outcome): count / len(rows) for outcome, count in counts.most_common()},
        "states_not_reached": [state for state in states if state not in counts],
        "trajectories": [
            _course(name, frames) for name, frames in series.items() if len(frames) > 1
        ],
    }


def _outcome(row: Row) -> int | str:
    """A known chain's state, or else its verdict."""
    outcome: int | str = row["state"] if row["verdict"] == KNOWN else row["verdict"]
    return outcome


def _course(name: str, frames: Sequence[Row]) -> dict[str, Any]:
    """A transition leads from the last frame in one state to the first in another."""
    runs = [
        (outcome, [row["model"] for row in rows]) for outcome, rows in groupby(frames, _outcome)
    ]
    stretches = [
        {"outcome": outcome, "first": models[0], "last": models[-1]} for outcome, models in runs
    ]
    in_states = [stretch for stretch in stretches if isinstance(stretch["outcome"], int)]
    transitions = [
        {"from": a["outcome"], "to": b["outcome"], "left": a["last"], "arrived": b["first"]}
        for a, b in pairwise(in_states)
        if a["outcome"] != b["outcome"]
    ]
    return {"chain": name, "stretches": stretches, "transitions": transitions}


def _protein_lines(
    rows: Sequence[Row], overview: dict[str, Any], states: pl.DataFrame
) -> Iterator[str]:
    labels = dict(states["state", "label"].rows())

    def name(outcome: int | str) -> str:
        if not str(outcome).isdecimal():
            return str(outcome)
        return f"state {outcome}" + (f" ({labels[int(outcome)]})" if labels[int(outcome)] else "")

    identities = sorted(row["identity"] for row in rows)
    identity = " to ".join(dict.fromkeys(f"{identities[end]:.0%}" for end in (0, -1)))
    n_states = counted(len(states), "state")
    yield f"Protein {overview['protein']}, with {n_states}, at {identity} identity:"
    if len(rows) <= _MAX_LINES:
        yield from map(_chain_line, rows)
    if len(rows) > 1:
        shares = ", ".join(
            f"{share:.0%} {name(outcome)}" for outcome, share in overview["shares"].items()
        )
        yield f"  Of {counted(len(rows), 'chain')}: {shares}."
        if missed := overview["states_not_reached"]:
            yield f"  Never reached: {', '.join(map(name, missed))}."
    for course in overview["trajectories"][:_MAX_LINES]:
        transitions = counted(len(course["transitions"]), "transition")
        yield f"  {course['chain']} makes {transitions} between states:"
        for stretch in course["stretches"][:_MAX_LINES]:
            frames = " to ".join(dict.fromkeys(str(stretch[end]) for end in ("first", "last")))
            yield f"    frame {frames}: {name(stretch['outcome'])}"
        if (more := len(course["stretches"]) - _MAX_LINES) > 0:
            yield f"    and {more:,} more stretches. --out and --json give every frame."


def _chain_line(row: Row) -> str:
    facts = [row["verdict"]]
    if row["state"]:
        facts.append(f"state {row['state']}" + (f" ({row['label']})" if row["label"] else ""))
    if row["nearest"]:
        facts.append(f"{row['rmsd']:.1f} Å from {row['nearest']}")
    residues = f" Residues: {row['residues']}." if row["residues"] else ""
    return f"  {row['chain']}: {', '.join(facts)}. {row['note']}{residues}"


def _notes(found: Classification, inputs: ReadInputs) -> list[str]:
    """What reading did to the chains, and what is wrong with the labels."""
    told, chains = {skip.detail for skip in inputs.skipped}, dict[str, list[str]]()
    for chain in inputs.chains:
        for note in set(chain.notes) - told:
            chains.setdefault(note, []).append(chain.name)
    return [f"{listing(names)}: {note}" for note, names in sorted(chains.items())] + found.warnings

"""``compare --assemblies``: the result for two entries, as table rows, as JSON and as text."""

import json
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import polars as pl

from hingescreen.assemblies.assembly_rows import Row, as_frame, body_rows, pair_row
from hingescreen.assemblies.candidates import listed_pairs, worth_listing
from hingescreen.assemblies.construction import BuiltAssembly, build_assembly, usable_chains
from hingescreen.assemblies.quaternary_motion import AssemblyMotion, compare_assemblies
from hingescreen.inputs.chain_loading import read_entry
from hingescreen.report.comparison import Comparison
from hingescreen.settings import Settings
from hingescreen.structures.chain import Chain, chain_name
from hingescreen.tables.columns import VERDICTS, schema
from hingescreen.tables.results import write_table, write_tsv

_MAX_PRINTED_BODIES = 12


@dataclass(frozen=True)
class AssemblyComparison:
    """The assemblies of two entries, compared in the way that a run compares a listed pair."""

    chains: Comparison
    """The comparison of the two chains that were named, or that were chosen for the entries."""
    motions: list[AssemblyMotion]

    @classmethod
    def of(cls, a: str, b: str, settings: Settings) -> "AssemblyComparison":
        """``a`` and ``b`` name entries, files or chains of them, as the user writes them."""
        chains = Comparison.of(a, b, settings)
        (chain_a, chain_b), (path_a, path_b) = chains.chains, chains.paths
        first = _assemblies(chain_a, path_a, settings)
        is_same = chain_a.model == chain_b.model and path_a.resolve() == path_b.resolve()
        second = first if is_same else _assemblies(chain_b, path_b, settings)
        motions = [compare_assemblies(*pair, settings) for pair in listed_pairs(first, second)]
        return cls(chains, motions)

    @cached_property
    def tables(self) -> dict[str, pl.DataFrame]:
        rows = {
            "assembly_pairs": [pair_row(motion) for motion in self.motions],
            "assembly_bodies": [row for motion in self.motions for row in body_rows(motion)],
        }
        return {name: as_frame(rows[name], name) for name in rows}

    def as_json(self) -> str:
        """What ``compare`` gives for the chains, with the rows of both tables added."""
        tables = {name: frame.to_dicts() for name, frame in self.tables.items()}
        return json.dumps(json.loads(self.chains.as_json()) | tables, indent=1)

    def as_text(self) -> str:
        return "\n\n".join([*map(_describe_motion, self.motions), self.chains.as_text()])

    def write_tables(self, folder: Path) -> None:
        for name, frame in self.tables.items():
            write_table(table := folder / f"{name}.parquet", schema(name), [frame])
            write_tsv(table, table.with_suffix(".tsv"))


def assembly_measures(pair: Row) -> str:
    """One line on how alike two assemblies are, from their row of ``assembly_pairs``."""
    return (
        "{n_matched} residues matched, {identity:.0%} identical, "
        "RMSD {rmsd:.2f} Å, {rmsd_by_chain:.2f} Å chain by chain"
    ).format(**pair)


def _describe_motion(motion: AssemblyMotion) -> str:
    pair, bodies = pair_row(motion), body_rows(motion)
    names = f"{motion.a.assembly.label} / {motion.b.assembly.label}"
    lines = [f"{names}: {motion.verdict} ({VERDICTS[motion.verdict]})"]
    if pair.get("n_matched"):
        lines += [assembly_measures(pair), f"  chains: {pair['chain_map']}"]
        for column, side in (("only_a", "first"), ("only_b", "second")):
            lines += [f"  only in the {side}: {pair[column]}"] if pair[column] else []
    lines += map(_describe_body, bodies[:_MAX_PRINTED_BODIES] if len(bodies) > 1 else [])
    if len(bodies) > _MAX_PRINTED_BODIES:
        lines.append(
            f"  {len(bodies)} bodies in all, which rotate by up to {pair['angle']:.0f}°. "
            "--json and --out give each."
        )
    return "\n".join([*lines, *motion.notes])


def _describe_body(body: Row) -> str:
    motion = "fixed" if body["body"] == 1 else "rotates {angle:.1f}°, shifts {shift:.1f} Å"
    return ("  body {body}: " + motion + ", RMSD {rmsd:.2f} Å, {parts_a}").format(**body)


def _assemblies(chain: Chain, path: Path, settings: Settings) -> list[BuiltAssembly]:
    """The assemblies of the entry and model that a chain belongs to."""
    content = read_entry(path, chain.entry, chain.model, {**settings, "assemblies": True})
    name = chain_name(chain.entry, None, chain.model)
    chains = usable_chains(content.chains, settings)[name]
    built = [build_assembly(name, recipe, chains) for recipe in content.assemblies or ()]
    return worth_listing({assembly: len(assembly.copies) for assembly in built})

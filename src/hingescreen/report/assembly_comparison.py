"""``compare --assemblies``: the assemblies of two entries, and how they are put into words."""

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

_MOST_BODIES = 12


@dataclass(frozen=True)
class AssemblyComparison:
    """Two entries, compared as a run compares a listed pair."""

    chains: Comparison
    """Of the two chains that were named, or that were taken for the entries."""
    motions: list[AssemblyMotion]

    @classmethod
    def of(cls, a: str, b: str, settings: Settings) -> "AssemblyComparison":
        """``a`` and ``b`` name entries, files or chains of them, as the user writes them."""
        chains = Comparison.of(a, b, settings)
        (p, q), (path_p, path_q) = chains.chains, chains.paths
        first = _assemblies(p, path_p, settings)
        is_same = p.model == q.model and path_p.resolve() == path_q.resolve()
        second = first if is_same else _assemblies(q, path_q, settings)
        motions = [compare_assemblies(*pair, settings) for pair in listed_pairs(first, second)]
        return cls(chains, motions)

    @cached_property
    def tables(self) -> dict[str, pl.DataFrame]:
        rows = {
            "assembly_pairs": [pair_row(motion) for motion in self.motions],
            "assembly_bodies": [row for motion in self.motions for row in body_rows(motion)],
        }
        return {name: as_frame(own, name) for name, own in rows.items()}

    def as_json(self) -> str:
        """What ``compare`` gives for the chains, with the rows of both tables added."""
        tables = {name: frame.to_dicts() for name, frame in self.tables.items()}
        return json.dumps(json.loads(self.chains.as_json()) | tables, indent=1)

    def as_text(self) -> str:
        return "\n\n".join([*map(describe, self.motions), self.chains.as_text()])

    def write_tables(self, folder: Path) -> None:
        for name, frame in self.tables.items():
            write_table(table := folder / f"{name}.parquet", schema(name), [frame])
            write_tsv(table, table.with_suffix(".tsv"))


def describe(motion: AssemblyMotion) -> str:
    pair, bodies = pair_row(motion), body_rows(motion)
    names = f"{motion.a.assembly.label} / {motion.b.assembly.label}"
    lines = [f"{names}: {motion.verdict} ({VERDICTS[motion.verdict]})"]
    if pair.get("n_matched"):
        facts = (
            "{n_matched} residues matched, {identity:.0%} identical, "
            "RMSD {rmsd:.2f} Å, {rmsd_by_chain:.2f} Å chain by chain"
        )
        lines += [facts.format(**pair), f"  chains: {pair['chain_map']}"]
        for column, side in (("only_a", "first"), ("only_b", "second")):
            lines += [f"  only in the {side}: {pair[column]}"] if pair[column] else []
    lines += map(_describe_body, bodies[:_MOST_BODIES] if len(bodies) > 1 else [])
    if len(bodies) > _MOST_BODIES:
        lines.append(
            f"  {len(bodies)} bodies in all, which turn by up to {pair['angle']:.0f}°. "
            "--json and --out give each."
        )
    return "\n".join([*lines, *motion.notes])


def _describe_body(body: Row) -> str:
    motion = "fixed" if body["body"] == 1 else "turns {angle:.1f}°, shifts {shift:.1f} Å"
    return ("  body {body}: " + motion + ", RMSD {rmsd:.2f} Å, {parts_a}").format(**body)


def _assemblies(chain: Chain, path: Path, settings: Settings) -> list[BuiltAssembly]:
    """Those of the model that a chain belongs to."""
    content = read_entry(path, chain.entry, chain.model, {**settings, "assemblies": True})
    name = chain_name(chain.entry, None, chain.model)
    chains = usable_chains(content.chains, settings)[name]
    built = [build_assembly(name, recipe, chains) for recipe in content.assemblies or ()]
    return worth_listing({own: len(own.copies) for own in built})

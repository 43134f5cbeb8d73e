"""``hingescreen show``: the page and the viewer files of any protein, chain or pair of a run."""

import difflib
import os
import re
from collections.abc import Iterable
from pathlib import Path
from typing import NamedTuple

import polars as pl

from hingescreen.errors import InputError
from hingescreen.inputs.references import take_residues
from hingescreen.report.comparison import Comparison
from hingescreen.report.overview import ranked_assemblies
from hingescreen.report.page import write_scenes
from hingescreen.report.scenes.pair_scene import comparison_scene
from hingescreen.report.scenes.protein_rows import read_protein_rows
from hingescreen.report.scenes.protein_scene import protein_scene
from hingescreen.report.scenes.scene import Scene
from hingescreen.report.viewers.atomic_models import SourceFiles
from hingescreen.report.viewers.viewer_files import plain_name
from hingescreen.tables.finished_run import FinishedRun, Row

_MOST_CHAINS = 200


class ProteinName(NamedTuple):
    protein: str
    chain: str | None = None
    """One of its chains, if that was named."""


class PairName(NamedTuple):
    """Two chains, with the ranges that a list gave them."""

    chain_a: str
    chain_b: str
    range_a: str | None = None
    range_b: str | None = None


def show(
    name: str, results: str | os.PathLike[str], out: str | os.PathLike[str] | None = None
) -> str:
    """Draw a protein, a chain, a pair or two assemblies of the run in ``results``, into ``out``.

    Two names are separated by a slash, a comma or a space. Without ``out``, the folder is named
    after what is drawn. Returns a few words on what that is, and where.
    """
    run = FinishedRun.open(Path(results))
    if out is not None and Path(out).exists() and Path(out).samefile(results):
        raise InputError(f"That would replace the run's own report in {out}. Give another --out.")
    match Names(run).find(name):
        case ProteinName() as protein:
            scene = _protein(run, protein)
        case PairName() as pair:
            scene = _pair(run, pair)
        case AssemblyName(row):
            from hingescreen.report.scenes.assembly_scene import stored_assembly_scenes

            [scene] = stored_assembly_scenes(run, [row])
    folder = Path(out if out is not None else f"show-{plain_name(scene.name.replace(' / ', '-'))}")
    write_scenes(folder, [scene], SourceFiles(run.source_paths(scene.entries), run.settings))
    shown = " and ".join(scene.conformations[at].name for at in dict.fromkeys(scene.opening))
    return (
        f"{scene.name}: {scene.verdict} ({scene.meaning})\n"
        f"The page and the viewer files open on {shown}, and are in {folder}"
    )


def _protein(run: FinishedRun, named: ProteinName) -> Scene:
    [rows] = read_protein_rows(run, run.table("proteins", pl.col("protein") == named.protein))
    names = rows.chosen_chains(_MOST_CHAINS)
    names += [named.chain] if named.chain and named.chain not in names else []
    scene = protein_scene(rows, run.chains(names), names, run.settings["match"])
    drawn = [conformation.name for conformation in scene.conformations]
    if named.chain and named.chain not in drawn:
        raise InputError(f"{named.chain} shares too few residues with {drawn[0]} to be superposed.")
    if named.chain and (place := drawn.index(named.chain)) not in scene.opening:
        scene.opening = (0, place or scene.opening[1])
    return scene


def _pair(run: FinishedRun, named: PairName) -> Scene:
    """Compared again from the store, so that a pair which the screen spared can be drawn too."""
    chains = run.chains(names := {named.chain_a, named.chain_b})
    if lost := names - chains.keys():
        raise InputError(f"The chain store has no {min(lost)}. Run the screen again to restore it.")
    a = take_residues(named.range_a, chains[named.chain_a])
    b = take_residues(named.range_b, chains[named.chain_b])
    paths = run.source_paths([a.entry, b.entry])
    files = paths.get(a.entry, Path()), paths.get(b.entry, Path())
    return comparison_scene(Comparison.of_chains((a, b), files, run.settings))


_SEPARATOR = re.compile(r"\s*[/,]\s*|\s+")
_SUGGESTED = 5


class AssemblyName(NamedTuple):
    row: Row


class Names:
    def __init__(self, run: FinishedRun) -> None:
        self._run, self._proteins = run, run.table("proteins")
        ranks = self._proteins.select("protein").with_row_index("rank")
        chains = run.table("conformers").select("chain", "protein").join(ranks, on="protein")
        self._chains = chains.sort("rank", "chain")

    def find(self, name: str) -> ProteinName | PairName | AssemblyName:
        """A protein goes before a chain, and a whole name before a pair of names."""
        name = name.strip()
        if found := self._one(name):
            return found
        splits = [(name[: at.start()], name[at.end() :]) for at in _SEPARATOR.finditer(name)]
        for a, b in splits:
            if two := self._assemblies(a, b) or self._two(a, b):
                return two
        if name.isdecimal() and len(name) < 10 and (pair := self._row(pl.col("pair") == int(name))):
            return pair
        for a, b in splits:
            if bool(self._chains_named(a)) != bool(self._chains_named(b)):
                name = b if self._chains_named(a) else a
        raise InputError(f"The run has no protein, chain or pair {name!r}. {self._advice(name)}")

    def _one(self, name: str) -> ProteinName | None:
        if chains := self._chains_named(name):
            protein = self._chains.filter(chain=chains[0])["protein"][0]
            return ProteinName(protein, None if protein in chains else chains[0])
        lower = name.lower()
        accessions = pl.col("uniprot").str.to_lowercase().str.extract_all(r"[^,\s]+")
        is_called = (pl.col("name").str.to_lowercase() == lower) | accessions.list.contains(lower)
        called = self._proteins.filter(is_called)["protein"]
        return ProteinName(called[0]) if len(called) else None

    def _chains_named(self, name: str) -> list[str]:
        """The chain of that name, or else an entry's chains, the best-ranked protein's first."""
        chain, spelled = pl.col("chain"), re.sub(r"@1$", "", name).replace(":", "_")
        for matches in (
            chain == name,
            chain == spelled,
            chain.str.to_lowercase() == spelled.lower(),
        ):
            if len(found := self._chains.filter(matches)):
                return found["chain"].to_list()[:1]
        facts = self._run.chain_facts
        in_entry = facts.filter(pl.col("entry").str.to_lowercase() == name.lower())["chain"]
        return self._chains.filter(chain.is_in(in_entry.implode()))["chain"].to_list()

    def _two(self, a: str, b: str) -> PairName | None:
        first, second = self._chains_named(a), self._chains_named(b)
        if not first or not second:
            return None
        one, other = pl.col("chain_a"), pl.col("chain_b")
        return (
            self._row(one.is_in(first) & other.is_in(second))
            or self._row(one.is_in(second) & other.is_in(first))
            or PairName(first[0], second[0])
        )

    def _row(self, where: pl.Expr) -> PairName | None:
        pairs = self._run.table("pairs", where & (pl.col("verdict") != "missing"))
        best = pairs.sort("score", descending=True, nulls_last=True, maintain_order=True)
        return PairName(*best.select(PairName._fields).row(0)) if len(best) else None

    def _assemblies(self, a: str, b: str) -> AssemblyName | None:
        one, other = (pl.col(f"entry_{side}").str.to_lowercase() for side in "ab")
        a, b = a.lower(), b.lower()
        both = ((one == a) & (other == b)) | ((one == b) & (other == a))
        rows = ranked_assemblies(self._run).filter(both, pl.col("n_matched") > 0)
        return AssemblyName(rows.row(0, named=True)) if len(rows) else None

    def _advice(self, name: str) -> str:
        skipped = self._run.table("skipped", pl.col("source").str.to_lowercase() == name.lower())
        if len(skipped):
            return f"It was left out: {skipped['detail'][0]}"
        known = [*self._chains["chain"], *self._proteins["name"].drop_nulls()]
        if nearest := _nearest(name, known):
            return f"The nearest are: {', '.join(nearest)}."
        first = ", ".join(self._proteins["protein"].head(_SUGGESTED))
        return f"Its first proteins are: {first}." if first else "It has none at all."


def _nearest(name: str, known: Iterable[str]) -> list[str]:
    spellings = {own.lower(): own for own in known}
    holding = [lower for lower in spellings if name and name.lower() in lower]
    close = difflib.get_close_matches(name.lower(), spellings, _SUGGESTED, cutoff=0.5)
    return [spellings[lower] for lower in dict.fromkeys([*holding, *close])][:_SUGGESTED]

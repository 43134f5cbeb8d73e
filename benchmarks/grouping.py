"""Grouping and candidate search at the archive's size and at a tenth, on sequences alone."""

import resource
import time
from collections.abc import Iterator

import numpy as np
import polars as pl

from hingescreen.geometry.arrays import Integers
from hingescreen.prefilter.candidates import Items, Search, sequence_candidates
from hingescreen.proteins.grouping import Groups, find_groups
from hingescreen.sequence.kmer_index import Index, Likeness
from validation.snapshot import DATA, report

LIKENESS = Likeness(0.9, 0.8)
_RESIDUES = np.frombuffer(b"AAAACDDDEEEFFGGGGHIIIKKKLLLLLMNNPPQQRRRSSSTTTVVVWYY", np.uint8)
_ANCESTORS, _CONFORMERS = 5000, 12


def main() -> None:
    table = pl.read_csv(DATA / "labels" / "family_sizes.tsv", separator="\t")
    sizes = np.repeat(table["chains"].to_numpy(), table["families"].to_numpy())
    measure(sizes[:200], title=None)  # So that no compiling is timed.
    tenth, whole = measure(sizes[5::10], "A tenth"), measure(sizes, "The archive")
    report(
        "CPU time a chain, archive over tenth", **{key: whole[key] / tenth[key] for key in whole}
    )
    report("Memory", most_MB=resource.getrusage(resource.RUSAGE_SELF).ru_maxrss // 1024)


def measure(sizes: Integers, title: str | None) -> dict[str, float]:
    sequences = pl.Series(planted_sequences(sizes))
    start, own_start = time.process_time(), time.thread_time()
    groups, index = find_groups(sequences, _no_trace, LIKENESS, threads=2)
    total, serial = time.process_time() - start, time.thread_time() - own_start
    search, pairs = _search_costs(groups, index)
    if title:
        truth = np.repeat(np.arange(len(sizes)), sizes)
        planted = pl.DataFrame({"truth": truth, "found": groups.protein})
        report(
            title,
            chains=len(sequences),
            sequences=len(index.offsets) - 1,
            planted=len(sizes),
            proteins=planted["found"].n_unique(),
            chains_in_a_wrong_protein=int((truth[groups.protein] != truth).sum()),
            families=len(np.unique(groups.family)),
        )
        report("  CPU seconds", grouping=total, serial=serial, search=search, for_pairs=pairs)
    costs = {"grouping": total, "search": search, "both": total + search}
    return {name: seconds / len(sequences) for name, seconds in costs.items()}


def planted_sequences(sizes: Integers) -> Iterator[str]:
    """Proteins with so many chains each. Those of one ancestor are about 40% identical."""
    rng = np.random.default_rng(0)
    lengths = rng.lognormal(5.35, 0.55, _ANCESTORS).clip(40, 1500).astype(int)
    ancestors = [rng.choice(_RESIDUES, length) for length in lengths]
    for size in sizes:
        ancestor = ancestors[rng.integers(_ANCESTORS)]
        n = len(ancestor)
        parent = (
            np.where(rng.random(n) < 0.4, rng.choice(_RESIDUES, n), ancestor).tobytes().decode()
        )
        for mutant, cut, gap, u, v, w in rng.random((size, 6)).tolist():
            own, at = parent, int(u * n)
            if mutant < 0.25:
                own = own[:at] + "ACDEFGHIKLMNPQRSTVWY"[int(20 * v)] + own[at + 1 :]
            if gap < 0.25:
                at, skipped = int((0.2 + 0.6 * v) * n), 2 + int(0.05 * n * w)
                own = own[:at] + own[at + skipped].lower() + own[at + skipped + 1 :]
            yield own[int(0.1 * n * w) : len(own) - int(0.1 * n * u)] if cut < 0.3 else own


def _search_costs(groups: Groups, index: Index) -> tuple[float, int]:
    """The seconds and pairs of a search among a few chains of each protein."""
    chains = pl.DataFrame(groups._asdict()).with_row_index("chain")
    chains = chains.filter(pl.int_range(pl.len()).over("protein") < _CONFORMERS)
    chains = chains.with_columns(length=np.diff(index.offsets)[chains["sequence"].to_numpy()])
    chains = chains.cast({"chain": pl.Int64}).sort("protein", "sequence", "chain")
    items = Items(*(chains[column].to_numpy() for column in Items._fields))
    search, start = Search(index, LIKENESS, queries=False, complete=False), time.process_time()
    pairs = sum(len(batch.a) for batch in sequence_candidates(search, items, range(len(chains))))
    return time.process_time() - start, pairs


def _no_trace(chain: int) -> None:
    raise AssertionError(f"Chain {chain} is blank, and there are no coordinates.")


if __name__ == "__main__":
    main()

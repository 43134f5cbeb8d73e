"""Proteins against SIFTS, families against CATH, and chains whose letters have been erased."""

import re
from collections import Counter

import numpy as np
import polars as pl

from hingescreen.geometry.arrays import Integers
from hingescreen.sequence.batch import Alignments, Chains, matched_rows
from hingescreen.sequence.low_complexity import NumberedTrace
from hingescreen.sequence.matching import match_pairs
from hingescreen.sequence.proteins import group_by_shape
from hingescreen.store.catalogue import Catalogue
from validation.snapshot import DATA, catalogue_of, report, screen

# The conserved tryptophan and second cysteine of an antibody's variable domain.
_VARIABLE_DOMAIN = re.compile(rb"W[VIYF].Q.{40,75}D.[AG].Y[YF]C")
_ERASED_PAIRS = 400


def main() -> None:
    catalogue = catalogue_of(screen("groups", "--", "--until", "group"))
    chains = pl.DataFrame(
        {"name": catalogue.names, "protein": catalogue.proteins, "family": catalogue.families}
    )
    report(
        "Snapshot",
        chains=len(chains),
        **chains["protein", "family"].select(pl.all().n_unique()).row(0, named=True),
    )
    against_sifts(chains)
    against_cath(chains)
    antibodies(catalogue)
    for renumbered in (False, True):
        erased(catalogue, renumbered)


def against_sifts(chains: pl.DataFrame) -> None:
    path = DATA / "labels" / "pdb_chain_uniprot.tsv.gz"
    sifts = pl.read_csv(path, separator="\t", comment_prefix="#", infer_schema=False)
    sifts = sifts.group_by(name=pl.format("{}_{}", "PDB", "CHAIN")).agg(
        accession=pl.min("SP_PRIMARY"), count=pl.n_unique("SP_PRIMARY")
    )
    chains = chains.join(sifts, "name", "left", maintain_order="left")
    single = chains.with_columns(under=pl.col("count").gather("protein")).filter(count=1)
    largest = single.group_by("accession", "protein").len().group_by("accession").agg(pl.max("len"))
    report(
        "Chains of one accession",
        all=len(single),
        filed_under_a_chain_of_several=len(single.filter(pl.col("under") > 1)),
        share_in_its_largest_protein=largest["len"].sum() / len(single),
    )


def against_cath(chains: pl.DataFrame) -> None:
    labels = pl.read_csv(DATA / "labels" / "cath.tsv", separator="\t")
    labels = labels.select(name="chain", own=pl.col("superfamilies").str.split(","))
    chains = chains.join(labels, "name", "left", maintain_order="left").with_row_index()
    joined = (
        chains.with_columns(named=pl.col("own").gather("family"))
        .filter(pl.col("index") == pl.col("protein"), pl.col("protein") != pl.col("family"))
        .drop_nulls()
    )
    strangers = joined.filter(pl.col("own").list.set_intersection("named").list.len() == 0)
    report(
        "Proteins in another's family", labelled=len(joined), sharing_no_superfamily=len(strangers)
    )


def antibodies(catalogue: Catalogue) -> None:
    chains = catalogue.gather(np.arange(len(catalogue.names)))
    sequences = np.split(chains.amino_acids, chains.offsets[1:-1])
    found = [
        bool(_VARIABLE_DOMAIN.search(amino_acids.tobytes().upper())) for amino_acids in sequences
    ]
    families = Counter(catalogue.families[found].tolist())
    report(
        "Antibody chains",
        all=sum(found),
        in_one_family=max(families.values()),
        families=len(families),
    )


def erased(catalogue: Catalogue, renumbered: bool) -> None:
    """Two chains of one protein from each of many families, with every residue made glycine."""
    chains = catalogue.gather(_pairs_of_unrelated_proteins(catalogue))
    a = np.arange(0, len(chains.offsets) - 1, 2)
    truth = _matched_rows(chains, a, match_pairs(chains, a, a + 1, "sequence"))
    chains = chains._replace(amino_acids=chains.amino_acids & 32 | ord("G"))
    if renumbered:
        numbers = np.concatenate([np.arange(1, n + 1) for n in np.diff(chains.offsets)])
        codes = np.full_like(chains.insertion_codes, ord(" "))
        chains = chains._replace(numbers=numbers.astype(np.int32), insertion_codes=codes)
    found = _matched_rows(chains, a, match_pairs(chains, a, a + 1, "sequence"))
    proteins = group_by_shape(lambda i: NumberedTrace.of(chains, i, True), range(2 * len(a)), 0.8)
    both = (truth >= 0) & (found >= 0)
    report(
        f"All glycine{', numbered from 1' * renumbered}",
        pairs=len(a),
        residues_matched=(truth == found)[both].sum() / (truth >= 0).sum(),
        matched_otherwise=(truth != found)[both].mean(),
        pairs_in_one_protein=(proteins[a] == proteins[a + 1]).mean(),
        chains_in_a_foreign_protein=int((proteins // 2 != np.arange(len(proteins)) // 2).sum()),
    )


def _pairs_of_unrelated_proteins(catalogue: Catalogue) -> Integers:
    """Chains whose sequences differ, if only by their ends or gaps."""
    rng, pairs = np.random.default_rng(0), []
    for family in rng.permutation(np.unique(catalogue.families)):
        others = (catalogue.proteins == family) & (
            catalogue.sequences != catalogue.sequences[family]
        )
        if others.any():
            pairs.append((family, rng.choice(np.flatnonzero(others))))
    return np.array(pairs[:_ERASED_PAIRS]).ravel()


def _matched_rows(chains: Chains, a: Integers, alignments: Alignments) -> Integers:
    """For each row of the chains ``a``, its partner in the next chain, or -1."""
    partners = np.full(len(chains.amino_acids), -1)
    for chain, blocks in zip(a, np.split(alignments.blocks, alignments.offsets[1:-1]), strict=True):
        own, other, _ = matched_rows(blocks, chains.offsets[chain], chains.offsets[chain + 1])
        partners[own] = other
    return partners


if __name__ == "__main__":
    main()

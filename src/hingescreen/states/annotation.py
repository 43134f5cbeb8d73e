"""The names and UniProt accessions of proteins.

Accessions come from the entries' headers, or else from SIFTS, the mapping of PDB chains to UniProt.
"""

import gzip
import zlib
from pathlib import Path

import polars as pl

from hingescreen.errors import InputError
from hingescreen.text import read_bytes, to_utf8


def identities(chains: pl.DataFrame) -> pl.DataFrame:
    """For each protein, the ``name`` and ``uniprot`` that most of its chains have."""
    proteins = chains.select("protein").unique()
    texts = {"name": pl.col("protein_name"), "uniprot": pl.col("uniprot").list.join(", ")}
    for column, text in texts.items():
        commonest = (
            chains.select("protein", text.alias(column))
            .filter(pl.col(column) != "")
            .group_by("protein", column)
            .len()
            .sort("len", column, descending=[True, False])
            .unique("protein", keep="first")
        )
        proteins = proteins.join(commonest.drop("len"), on="protein", how="left")
    return proteins


_SIFTS_COLUMNS = {
    "PDB": "id",
    "CHAIN": "chain_id",
    "SP_PRIMARY": "accession",
    "RES_BEG": "first",
    "RES_END": "last",
}
_PDB_ID = r"^(?:pdb_0000)?([0-9][0-9a-z]{3}|pdb_[0-9a-z]{8})(?:_|$)"


def with_sifts(chains: pl.DataFrame, path: Path | None) -> pl.DataFrame:
    """Fill in ``uniprot`` from SIFTS for chains whose entries state none, and add ``junctions``.

    A junction is where two proteins of a fusion construct meet. Each is given as the ``earliest``
    and ``latest`` index that it can have among the observed residues. The column is null for chains
    that SIFTS does not list.
    """
    rows = (
        _read_sifts(path)
        if path
        else pl.DataFrame(schema=dict.fromkeys(_SIFTS_COLUMNS.values(), pl.String))
    )
    first, last, accession = (pl.col(name) for name in ("first", "last", "accession"))
    known = (
        chains.select("number", "chain_id", "length", id=_pdb_id("entry"))
        .join(rows.with_columns(id=_pdb_id("id")), on=["id", "chain_id"])
        .with_columns(pl.col("first", "last").cast(pl.Int64, strict=False))
        .sort("number", "first", "accession")
        # SIFTS counts unobserved residues too, and any of them may come before a junction.
        .with_columns(unobserved=(last.max().over("number") - pl.col("length")).clip(0))
        .group_by("number")
        .agg(
            accession.unique(maintain_order=True),
            junctions=pl.struct(earliest=last.shift() - pl.col("unobserved"), latest=first).filter(
                accession != accession.shift()
            ),
        )
    )
    stated = pl.when(pl.col("uniprot").list.len() > 0).then("uniprot")
    joined = chains.join(known, on="number", how="left", maintain_order="left")
    return joined.with_columns(uniprot=pl.coalesce(stated, accession)).drop("accession")


def _pdb_id(column: str) -> pl.Expr:
    return pl.col(column).str.to_lowercase().str.extract(_PDB_ID)


def _read_sifts(path: Path) -> pl.DataFrame:
    data = read_bytes(path)
    try:
        data = to_utf8(gzip.decompress(data) if data.startswith(b"\x1f\x8b") else data)
        frame = pl.read_csv(
            data,
            separator="\t" if b"\t" in data[:1000] else ",",
            comment_prefix="#",
            columns=list(_SIFTS_COLUMNS),
            infer_schema=False,
            quote_char=None,
        )
    except (OSError, EOFError, zlib.error, pl.exceptions.PolarsError) as error:
        raise InputError(
            f"`sifts`: {path} is not SIFTS's pdb_chain_uniprot.tsv, which has the columns "
            f"{', '.join(_SIFTS_COLUMNS)}: {str(error).splitlines()[0]}"
        ) from None
    return frame.rename(_SIFTS_COLUMNS).drop_nulls("accession")

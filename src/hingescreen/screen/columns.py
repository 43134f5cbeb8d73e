"""Every table's columns, with their types and meanings. Writers and the manual both use this."""

from typing import NamedTuple

import polars as pl

_TEXT, _WHOLE, _REAL, _FLAG = pl.String(), pl.Int64(), pl.Float64(), pl.Boolean()


class Column(NamedTuple):
    name: str
    dtype: pl.DataType
    meaning: str
    """A name with braces stands for several columns."""


class Table(NamedTuple):
    row: str
    columns: list[Column]


_PAIR = [
    Column("pair", _WHOLE, "The pair's row in `pairs`, from 1."),
    Column("chain_a", _TEXT, "The first chain: as listed, or the query, or else first by name."),
    Column("chain_b", _TEXT, "The second chain."),
]
_PROTEIN = Column("protein", _TEXT, "The protein, named after its longest chain.")

TABLES = {
    "proteins": Table(
        "a protein, the largest motion first",
        [
            _PROTEIN,
            Column("title", _TEXT, "The title of that chain's entry."),
            Column("verdict", _TEXT, "The verdict of its top pair. `single`: it is in no pair."),
            Column("score", _REAL, "The score of its top pair."),
            Column("angle", _REAL, "The largest domain rotation in that pair, in degrees."),
            Column("rmsd", _REAL, "That pair's RMSD in Å."),
            Column("pair", _WHOLE, "That pair's row in `pairs`."),
            Column("chain_a", _TEXT, "Its first chain."),
            Column("chain_b", _TEXT, "Its second chain."),
            Column("length", _WHOLE, "Residues in the longest chain."),
            Column("n_chains", _WHOLE, "Chains of this protein."),
            Column("n_conformers", _WHOLE, "Groups of rigidly equal chains."),
            Column("n_pairs", _WHOLE, "Compared pairs."),
            Column("n_hinge_pairs", _WHOLE, "Those with the verdict `hinge`."),
            Column("reference", _TEXT, "Its chain that is in most of those."),
            Column("hinges", _TEXT, "Consensus domain hinges, in the reference's numbering."),
            Column("support", _TEXT, "For each, how many of the reference's hinge pairs have it."),
        ],
    ),
    "pairs": Table(
        "a compared pair",
        [
            *_PAIR,
            Column("verdict", _TEXT, "See [verdicts](results.md#verdicts)."),
            Column("score", _REAL, "Higher for larger and cleaner domain motions. 0 without one."),
            Column("k", _WHOLE, "Hinges called, which are the pair's rows in `hinges`."),
            Column("n_domains", _WHOLE, "The pair's rows in `domains`."),
            Column("angle", _REAL, "The largest domain rotation, in degrees."),
            Column("n_matched", _WHOLE, "Matched residues."),
            Column("identity", _REAL, "The share of them that are identical."),
            Column("coverage", _REAL, "The share of the shorter chain that is matched."),
            Column("ss", _REAL, "The local-structure score SS."),
            Column("rmsd", _REAL, "C-alpha RMSD in Å."),
            Column("rmsdh_{k}", _REAL, "RMSDh(k) in Å, up to `max_hinges`. Empty if not run."),
            Column("noise", _REAL, "The median deviation within rigid fragments, in Å."),
            Column("tm_rigid", _REAL, "By shape: the TM-score as one body, by the shorter chain."),
            Column("tm_flexible", _REAL, "By shape: the TM-score with hinges."),
            Column("p_value", _REAL, "By shape: the chance of so good a match between strangers."),
            Column("protein", _TEXT, "The protein of its shorter chain, or of a query's partner."),
            Column("range_a", _TEXT, "The residues of the first chain that the list asked for."),
            Column("range_b", _TEXT, "Likewise for the second."),
        ],
    ),
    "hinges": Table(
        "a hinge",
        [
            *_PAIR,
            Column("residue_a", _TEXT, "The first residue after it, by the author's number."),
            Column("residue_b", _TEXT, "The same residue in the second chain."),
            Column("kind", _TEXT, "`domain`, `loop` or `terminus`."),
            Column("cut", _WHOLE, "That residue's index among the matched ones, from 0."),
            Column("earliest_a", _TEXT, "The first plausible value of `residue_a`."),
            Column("latest_a", _TEXT, "The last plausible value."),
            Column("strength", _REAL, "How far its sides move apart, over the pair's noise scale."),
            Column("in_gap", _FLAG, "Whether unobserved or unmatched residues lie in that range."),
            Column("f", _WHOLE, "The least flexibility value f within two residues of the range."),
            Column("f_supports", _FLAG, "Whether that is a fragment of 20 residues or fewer."),
            Column("position_a", _WHOLE, "The index of `residue_a` in its chain, from 0."),
            Column("position_b", _WHOLE, "The index of `residue_b` in its chain."),
        ],
    ),
    "domains": Table(
        "a rigid domain of a `hinge` or `local` pair",
        [
            *_PAIR,
            Column("domain", _WHOLE, "From 1, by size. Domain 1 is held fixed."),
            Column("residues_a", _TEXT, "Its residues, as in `1..29,68..117`."),
            Column("residues_b", _TEXT, "The same in the second chain."),
            Column("n_residues", _WHOLE, "How many they are."),
            Column("rmsd", _REAL, "Its own RMSD in Å."),
            Column("angle", _REAL, "Its rotation against domain 1, in degrees."),
            Column("shift", _REAL, "Its translation along the screw axis, in Å."),
            Column(
                "axis_{xyz}", _REAL, "The axis, in the first file's frame. Right-handed, a to b."
            ),
            Column("point_{xyz}", _REAL, "The point of the axis nearest to the domain's centre."),
            Column("translation_{xyz}", _REAL, "t, where R b + t lays this domain of b on a."),
            Column("rotation_{ij}", _REAL, "R, by row and column from 1."),
        ],
    ),
    "residues": Table(
        "a matched residue of a `hinge` or `local` pair",
        [
            *_PAIR,
            Column("residue_a", _TEXT, "The author's number in the first chain."),
            Column("residue_b", _TEXT, "The same in the second."),
            Column("domain", pl.Int32(), "Its domain. Empty in a loop or end that moves."),
            Column("deviation", pl.Float32(), "How far it moves against domain 1, in Å."),
            Column("f", pl.Int32(), "Atoms in the shortest minimal flexible fragment around it."),
        ],
    ),
    "fragments": Table(
        "a fragment of an exact fit, for listed pairs",
        [
            *_PAIR,
            Column("k", _WHOLE, "The number of cuts in the fit."),
            Column("start", _WHOLE, "Its first residue among the matched ones, from 0: a cut."),
            Column("n_residues", _WHOLE, "Its length."),
            Column("residues_a", _TEXT, "Its first and last residue in the first chain."),
            Column("residues_b", _TEXT, "The same in the second."),
            Column("rmsd", _REAL, "Its own RMSD in Å."),
        ],
    ),
    "conformers": Table(
        "a chain",
        [
            Column("chain", _TEXT, "The chain."),
            Column("representative", _TEXT, "The rigidly equal chain that stands for it."),
            Column("rmsd", _REAL, "The RMSD between them, in Å."),
            _PROTEIN,
            Column("length", _WHOLE, "Its residues."),
            Column("method", _TEXT, "The experimental method."),
            Column("resolution", _REAL, "In Å."),
        ],
    ),
    "skipped": Table(
        "an input left out",
        [
            Column("source", _TEXT, "The file, entry or chain."),
            Column("reason", _TEXT, "See [reasons](results.md#reasons)."),
            Column("detail", _TEXT, "The cause, in a sentence."),
        ],
    ),
    "funnel": Table(
        "a stage",
        [
            Column("stage", _TEXT, "Its name."),
            Column("entered", _WHOLE, "How many came in."),
            Column("passed", _WHOLE, "How many went on."),
            Column("unit", _TEXT, "What is counted: inputs, chains or pairs."),
            Column("dropped_as", _TEXT, "What the others were."),
        ],
    ),
    "inputs": Table(
        "a structure file that was read",
        [
            Column("entry", _TEXT, "Its entry."),
            Column("path", _TEXT, "Where it was."),
            Column("sha256", _TEXT, "The checksum of the file as stored."),
        ],
    ),
}

PAIR_TABLES = ("pairs", "hinges", "domains", "residues", "fragments")
"""The tables that comparison jobs write in parts."""

_MOST_CHAINS_FOR_RESIDUES = 20_000


def wants_residues(setting: str | bool, n_chains: int) -> bool:
    """Whether ``residues`` gets its rows, by the setting ``residue_table``."""
    return n_chains <= _MOST_CHAINS_FOR_RESIDUES if setting == "auto" else bool(setting)


def schema(table: str, max_hinges: int = 0) -> dict[str, pl.DataType]:
    """The names and types of a table's columns."""
    endings = {
        "{k}": [str(k + 1) for k in range(max_hinges)],
        "{xyz}": list("xyz"),
        "{ij}": [i + j for i in "123" for j in "123"],
        "": [""],
    }
    found: dict[str, pl.DataType] = {}
    for name, dtype, _ in TABLES[table].columns:
        stem, brace, rest = name.partition("{")
        found |= {stem + ending: dtype for ending in endings[brace + rest]}
    return found


def part_schema(table: str, max_hinges: int) -> dict[str, pl.DataType]:
    """The columns of a shard's part. Only ``pairs`` has names before the parts are joined."""
    left_out = () if table == "pairs" else ("chain_a", "chain_b")
    return {
        name: dtype for name, dtype in schema(table, max_hinges).items() if name not in left_out
    }


def conform(frame: pl.DataFrame, table: str, max_hinges: int = 0) -> pl.DataFrame:
    """A frame with exactly a table's columns. Absent ones are empty, and so is NaN."""
    columns = []
    for name, dtype in schema(table, max_hinges).items():
        column = (pl.col(name) if name in frame.columns else pl.lit(None)).cast(dtype)
        columns.append((column.fill_nan(None) if dtype.is_float() else column).alias(name))
    return frame.with_columns(columns).select(list(schema(table, max_hinges)))

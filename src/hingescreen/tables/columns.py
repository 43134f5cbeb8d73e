"""Every table's columns, with their types and meanings. Writers and the manual both use this."""

from __future__ import annotations

from typing import TYPE_CHECKING, NamedTuple

if TYPE_CHECKING:
    import polars as pl

# Types are given by their names in polars, so that reading this module does not import it.
TEXT, WHOLE, REAL, FLAG = "String", "Int64", "Float64", "Boolean"
SHORT_WHOLE, SHORT_REAL = "Int32", "Float32"


class Column(NamedTuple):
    name: str
    dtype: str
    meaning: str
    """A name with braces stands for several columns."""


class Table(NamedTuple):
    row: str
    columns: list[Column]


PROTEIN = Column("protein", TEXT, "The protein, by its name in `proteins`.")


_PAIR = [
    Column("pair", WHOLE, "The pair's row in `pairs`, from 1."),
    Column("chain_a", TEXT, "The first chain: as listed, or the query, or else first by name."),
    Column("chain_b", TEXT, "The second chain."),
]

PAIR_TABLES = {
    "pairs": Table(
        "a compared pair",
        [
            *_PAIR,
            Column("verdict", TEXT, "See [verdicts](results.md#verdicts)."),
            Column("score", REAL, "Higher for larger and cleaner domain motions. 0 without one."),
            Column("k", WHOLE, "Hinges called, which are the pair's rows in `hinges`."),
            Column("n_domains", WHOLE, "The pair's rows in `domains`."),
            Column("angle", REAL, "The largest domain rotation, in degrees."),
            Column("n_matched", WHOLE, "Matched residues."),
            Column("identity", REAL, "The sequence identity over those residues."),
            Column("coverage", REAL, "The fraction of the shorter chain that is matched."),
            Column("ss", REAL, "SS, the local-structure similarity score."),
            Column("rmsd", REAL, "C-alpha RMSD in Å."),
            Column("rmsdh_{k}", REAL, "RMSDh(k) in Å, up to `max_hinges`. Empty if not run."),
            Column("noise", REAL, "The median deviation within rigid fragments, in Å."),
            Column("tm_rigid", REAL, "By shape: the TM-score as one body, by the shorter chain."),
            Column("tm_flexible", REAL, "By shape: the TM-score with hinges."),
            Column("p_value", REAL, "By shape: the p-value against unrelated chains."),
            Column("protein", TEXT, "The protein of its shorter chain, or of a query's partner."),
            Column("range_a", TEXT, "The residue range of the first chain, if the list gave one."),
            Column("range_b", TEXT, "The same for the second chain."),
            Column("angle_error", REAL, "The standard error of `angle`, in degrees."),
            Column("scale", REAL, "If b is [magnified](evidence.md#magnification): by how much."),
        ],
    ),
    "hinges": Table(
        "a hinge",
        [
            *_PAIR,
            Column("residue_a", TEXT, "The first residue after it, by the author's number."),
            Column("residue_b", TEXT, "The same residue in the second chain."),
            Column("kind", TEXT, "`domain`, `loop` or `terminus`."),
            Column("cut", WHOLE, "That residue's index among the matched ones, from 0."),
            Column("earliest_a", TEXT, "The first plausible value of `residue_a`."),
            Column("latest_a", TEXT, "The last plausible value."),
            Column(
                "strength", REAL, "How far its two sides move apart, in units of the pair's noise."
            ),
            Column("in_gap", FLAG, "Whether unobserved or unmatched residues lie in that range."),
            Column("f", WHOLE, "The least flexibility value f within two residues of the range."),
            Column("f_supports", FLAG, "Whether that is a fragment of 20 residues or fewer."),
            Column("position_a", WHOLE, "The index of `residue_a` in its chain, from 0."),
            Column("position_b", WHOLE, "The index of `residue_b` in its chain."),
        ],
    ),
    "domains": Table(
        "a rigid domain of a `hinge` or `local` pair",
        [
            *_PAIR,
            Column("domain", WHOLE, "From 1, by size. Domain 1 is held fixed."),
            Column(
                "residues_a", TEXT, "Its residues, as [ranges](hinges.md#ranges): `1..29,68..117`."
            ),
            Column("residues_b", TEXT, "The same in the second chain."),
            Column("n_residues", WHOLE, "The number of those residues."),
            Column("rmsd", REAL, "Its own RMSD in Å."),
            Column("angle", REAL, "Its rotation against domain 1, in degrees."),
            Column("shift", REAL, "Its translation along the axis, in Å."),
            Column(
                "axis_{xyz}",
                REAL,
                "The screw axis, in the first file's frame. Right-handed, a to b.",
            ),
            Column("point_{xyz}", REAL, "The point of the axis nearest to the domain's centre."),
            Column("translation_{xyz}", REAL, "t, where R b + t superposes this domain of b on a."),
            Column("rotation_{ij}", REAL, "R, by row and column from 1."),
            Column("angle_error", REAL, "The standard error of `angle`, in degrees."),
            Column("slides", FLAG, "Whether it only translates. The axis is then the direction."),
        ],
    ),
    "residues": Table(
        "a matched residue of a `hinge` or `local` pair",
        [
            *_PAIR,
            Column("residue_a", TEXT, "The author's number in the first chain."),
            Column("residue_b", TEXT, "The same in the second."),
            Column("domain", SHORT_WHOLE, "Its domain. Empty in a loop or end that moves."),
            Column("deviation", SHORT_REAL, "How far it moves against domain 1, in Å."),
            Column("f", SHORT_WHOLE, "Atoms in the shortest minimal flexible fragment around it."),
        ],
    ),
    "fragments": Table(
        "a fragment of an exact fit, for listed pairs",
        [
            *_PAIR,
            Column("k", WHOLE, "The number of cuts in the fit."),
            Column("start", WHOLE, "Its first residue among the matched ones, from 0: a cut."),
            Column("n_residues", WHOLE, "Its length."),
            Column("residues_a", TEXT, "Its residues in the first chain, as ranges."),
            Column("residues_b", TEXT, "The same in the second."),
            Column("rmsd", REAL, "Its own RMSD in Å."),
        ],
    ),
}


_REFERENCE = Column("chain", TEXT, "The protein's reference chain, which numbers the residues.")

PROTEIN_TABLES = {
    "proteins": Table(
        "a protein, the largest and best-evidenced motion first",
        [
            PROTEIN,
            Column("name", TEXT, "The name that most of its entries give it."),
            Column("uniprot", TEXT, "The accession of most of its chains. A fusion has several."),
            Column("family", TEXT, "The protein that names its family of relatives."),
            Column("title", TEXT, "The title of the entry that it is named after."),
            Column("verdict", TEXT, "The verdict of its top pair. `single`: it is in no pair."),
            Column("score", REAL, "The score of its top pair."),
            Column(
                "cautions", TEXT, "What a hinge call rests on: [cautions](evidence.md#cautions)."
            ),
            Column("evidence", REAL, "1, or less with cautions. Ranks go by this times `score`."),
            Column("angle", REAL, "The largest domain rotation in that pair, in degrees."),
            Column("rmsd", REAL, "That pair's RMSD in Å."),
            Column("pair", WHOLE, "That pair's row in `pairs`."),
            Column("chain_a", TEXT, "Its first chain."),
            Column("chain_b", TEXT, "Its second chain."),
            Column("length", WHOLE, "Residues in the chain that it is named after."),
            Column("n_chains", WHOLE, "Chains of this protein."),
            Column("n_conformers", WHOLE, "Groups of chains within `rigid_rmsd` of one another."),
            Column("n_states", WHOLE, "Its rows in `states`."),
            Column("n_pairs", WHOLE, "Compared pairs."),
            Column("n_hinge_pairs", WHOLE, "Those with the verdict `hinge`."),
            Column("reference", TEXT, "The chain that numbers its hinges, and has the angle 0."),
            Column("hinges", TEXT, "Its domain hinges, as in `protein_hinges`."),
            Column("support", TEXT, "For each, how many of the other chains bend there."),
            Column("tree", TEXT, "Its substates in Newick format, as `STATE.SUBSTATE`, in Å."),
            Column("sequence", TEXT, "The observed residues of the chain that it is named after."),
        ],
    ),
    "conformers": Table(
        "a chain",
        [
            Column("chain", TEXT, "The chain."),
            Column("representative", TEXT, "The chain that represents its conformer."),
            Column("rmsd", REAL, "The RMSD between them, in Å."),
            PROTEIN,
            Column("state", WHOLE, "Its state, from 1, the most populated first."),
            Column("angle", REAL, "Its largest domain rotation from the reference, in degrees."),
            Column("length", WHOLE, "Its number of residues."),
            Column("method", TEXT, "The experimental method."),
            Column("resolution", REAL, "In Å."),
            Column("substate", WHOLE, "Its substate, from 1 within its state."),
            Column("label", TEXT, "The label that `labels` gives this chain or its entry."),
            Column("pc{12}", REAL, "Its place on the protein's two principal components, in Å."),
            Column("scale", REAL, "If it is [magnified](evidence.md#magnification): by how much."),
        ],
    ),
    "states": Table(
        "a state of a protein",
        [
            PROTEIN,
            Column("state", WHOLE, "From 1, the most populated first."),
            Column("n_chains", WHOLE, "Chains in this state."),
            Column("representative", TEXT, "A typical and complete one of them."),
            Column("angle", REAL, "That chain's `angle` in `conformers`, in degrees."),
            Column("least_angle", REAL, "The smallest `angle` among its chains."),
            Column("greatest_angle", REAL, "The largest `angle` among its chains."),
            Column("continuum", FLAG, "Whether its chains spread along a motion, with no gap."),
            Column("differs_by", TEXT, "What tells it from state 1: `domains`, `loops` or `fold`."),
            Column("ligands", TEXT, "Ligands that its entries have and the others' mostly lack."),
            Column("nearest_state", WHOLE, "The most similar other state of the protein."),
            Column("rmsd", REAL, "The RMSD from that state in Å, without loose ends and loops."),
            Column("residues", TEXT, "The ranges that tell the two apart, as in the reference."),
            Column("description", TEXT, "How it differs from that state, in words."),
            Column("label", TEXT, "Its name, from the `labels` of its chains."),
            Column("partners", TEXT, "Bound macromolecules that set it apart, like `ligands`."),
            Column("n_crystal_forms", WHOLE, "The crystal forms that it was seen in."),
        ],
    ),
    "protein_hinges": Table(
        "a hinge of a protein",
        [
            PROTEIN,
            _REFERENCE,
            Column("residue", TEXT, "The first residue after the hinge, by the author's number."),
            Column("kind", TEXT, "`domain`, or `loop` or `terminus` for a part that switches."),
            Column("support", WHOLE, "How many chains bend there, against the reference."),
            Column("n_observed", WHOLE, "How many chains but the reference have both its sides."),
            Column("earliest", TEXT, "The first plausible value of `residue`."),
            Column("latest", TEXT, "The last plausible value."),
            Column("in_gap", FLAG, "Whether the bent or the unbent chains lack residues there."),
            Column("position", WHOLE, "The index of `residue` in the reference, from 0."),
        ],
    ),
    "protein_domains": Table(
        "a rigid domain of a protein that has several",
        [
            PROTEIN,
            _REFERENCE,
            Column("domain", WHOLE, "From 1, by size. Domain 1 is held fixed."),
            Column("residues", TEXT, "Its residues, as in `1..29,68..117`."),
            Column("n_residues", WHOLE, "The number of those residues."),
            Column("extreme", TEXT, "The chain in which it is rotated furthest."),
            Column("angle", REAL, "That rotation against domain 1, in degrees."),
            Column("shift", REAL, "Its translation along the screw axis, in Å."),
            Column("axis_{xyz}", REAL, "The axis, in the reference's frame. Right-handed."),
            Column("point_{xyz}", REAL, "The point of the axis nearest to the domain's centre."),
        ],
    ),
    "domain_angles": Table(
        "a moving domain in one chain or frame",
        [
            PROTEIN,
            Column("chain", TEXT, "The chain."),
            Column("model", WHOLE, "Its model or frame, from 1."),
            Column("domain", WHOLE, "The domain, as in `protein_domains`."),
            Column("angle", REAL, "Its rotation from the reference. Empty if it is unobserved."),
            Column("signed_angle", REAL, "The rotation about its axis in `protein_domains`."),
        ],
    ),
}


_ASSEMBLY_PAIR = [
    Column("entry_a", TEXT, "The first entry: as listed, or the query, or else first by name."),
    Column("entry_b", TEXT, "The second entry. A model after the first is `ENTRY@MODEL`."),
    Column("assembly_a", TEXT, "The assembly's id in the first file, or `asu` if it states none."),
    Column("assembly_b", TEXT, "The same for the second."),
]
KEYS = [column.name for column in _ASSEMBLY_PAIR]

VERDICTS = {
    "quaternary": "chains move against each other",
    "hinge": "only domains within chains move",
    "rigid": "no part moves on its own",
    "complex": "no rigid bodies explain the difference",
    "unmatched": "they are not the same assembly",
    "missing": "an assembly cannot be built",
}

ASSEMBLY_TABLES = {
    "assembly_pairs": Table(
        "two compared assemblies",
        [
            *_ASSEMBLY_PAIR,
            Column("verdict", TEXT, "See [verdicts](assemblies.md#verdicts)."),
            Column("angle", REAL, "The largest rotation of a body against body 1, in degrees."),
            Column("n_bodies", WHOLE, "The pair's rows in `assembly_bodies`."),
            Column("n_chains", WHOLE, "Matched chains."),
            Column("n_matched", WHOLE, "Matched residues."),
            Column("identity", REAL, "The sequence identity over those residues."),
            Column("rmsd", REAL, "C-alpha RMSD in Å, as one body."),
            Column("rmsd_by_chain", REAL, "The same with each chain fitted by itself."),
            Column("same_interfaces", FLAG, "False if chains are packed in another way."),
            Column("chain_map", TEXT, "Which chain is which, as in `A:A C:A#2`. `#2` is a copy."),
            Column("only_a", TEXT, "The chains of the first assembly that have no match."),
            Column("only_b", TEXT, "The same for the second."),
            Column("note", TEXT, "Why there is no motion to give, or what was set aside."),
        ],
    ),
    "assembly_bodies": Table(
        "a rigid body of a `quaternary`, `hinge` or `rigid` pair of assemblies",
        [
            *_ASSEMBLY_PAIR,
            Column("body", WHOLE, "From 1, by size. Body 1 is held fixed."),
            Column("parts_a", TEXT, "Its chains and residues, as in `A:1..141 B#2:1..29,68..146`."),
            Column("parts_b", TEXT, "The same in the second assembly."),
            Column("n_residues", WHOLE, "The number of those residues."),
            Column("rmsd", REAL, "Its own RMSD in Å."),
            Column("angle", REAL, "Its rotation against body 1, in degrees."),
            Column("angle_error", REAL, "The standard error of that angle."),
            Column("shift", REAL, "Its translation along the axis, in Å."),
            Column(
                "axis_{xyz}", REAL, "The axis, in the first file's frame. Right-handed, a to b."
            ),
            Column("point_{xyz}", REAL, "The point of the axis nearest to the body's centre."),
            Column("translation_{xyz}", REAL, "t, where R b + t superposes this body of b on a."),
            Column("rotation_{ij}", REAL, "R, by row and column from 1."),
        ],
    ),
}


ACCOUNTING_TABLES = {
    "skipped": Table(
        "an input left out",
        [
            Column("source", TEXT, "The file, entry or chain."),
            Column("reason", TEXT, "See [reasons](results.md#reasons)."),
            Column("detail", TEXT, "The cause, in a sentence."),
        ],
    ),
    "funnel": Table(
        "a stage",
        [
            Column("stage", TEXT, "Its name."),
            Column("entered", WHOLE, "How many came in."),
            Column("passed", WHOLE, "How many went on."),
            Column("unit", TEXT, "What is counted: inputs, chains or pairs."),
            Column("dropped_as", TEXT, "Why the others were dropped."),
        ],
    ),
    "inputs": Table(
        "a structure file that was read",
        [
            Column("entry", TEXT, "Its entry."),
            Column("path", TEXT, "Where it was."),
            Column("sha256", TEXT, "The checksum of the file as stored."),
        ],
    ),
}


CLASSIFIED = Table(
    "a chain or frame that `classify` was given",
    [
        Column("chain", TEXT, "The chain."),
        Column("protein", TEXT, "Its protein in the run, or else that of its closest relative."),
        Column("state", WHOLE, "The state that it is nearest to."),
        Column("label", TEXT, "That state's label."),
        Column("nearest", TEXT, "The nearest known chain."),
        Column("rmsd", REAL, "The RMSD from that chain in Å, without loose ends and floppy loops."),
        Column("verdict", TEXT, "`known`, `intermediate`, `new`, `undecided` or `no_protein`."),
        Column("identity", REAL, "Its sequence identity with the protein's reference chain."),
        Column("model", WHOLE, "Its model or frame, from 1."),
        Column("substate", WHOLE, "The substate of the nearest known chain."),
        Column("other_state", WHOLE, "If `intermediate`, the state that it is on the way to."),
        Column("residues", TEXT, "The residues that are new, or that would decide its state."),
        Column("note", TEXT, "The reason for the verdict, in a sentence."),
    ],
)

TABLES = PROTEIN_TABLES | PAIR_TABLES | ACCOUNTING_TABLES
"""What every screen writes."""
ALL_TABLES = TABLES | ASSEMBLY_TABLES | {"classified": CLASSIFIED}

_MOST_CHAINS_FOR_RESIDUES = 20_000
DECIMALS = 6
"""Far less than a structure resolves, and far more than the rounding of CPUs differs by."""
UNROUNDED = "p_value"


def wants_residues(setting: str | bool, n_chains: int) -> bool:
    """Whether ``residues`` gets its rows, by the setting ``residue_table``."""
    return n_chains <= _MOST_CHAINS_FOR_RESIDUES if setting == "auto" else bool(setting)


def declared(table: str, max_hinges: int = 0) -> dict[str, str]:
    """The names of a table's columns, and of their types."""
    endings = {
        "{k}": [str(k + 1) for k in range(max_hinges)],
        "{xyz}": list("xyz"),
        "{12}": list("12"),
        "{ij}": [i + j for i in "123" for j in "123"],
        "": [""],
    }
    found: dict[str, str] = {}
    for name, dtype, _ in ALL_TABLES[table].columns:
        stem, brace, rest = name.partition("{")
        found |= {stem + ending: dtype for ending in endings[brace + rest]}
    return found


def schema(table: str, max_hinges: int = 0) -> dict[str, pl.DataType]:
    """The names and types of a table's columns."""
    import polars as pl

    return {name: getattr(pl, dtype)() for name, dtype in declared(table, max_hinges).items()}


def part_schema(table: str, max_hinges: int) -> dict[str, pl.DataType]:
    """The columns of a shard's part. Only ``pairs`` has names before the parts are joined."""
    left_out = () if table == "pairs" else ("chain_a", "chain_b")
    return {
        name: dtype for name, dtype in schema(table, max_hinges).items() if name not in left_out
    }


def conform(frame: pl.DataFrame, table: str, max_hinges: int = 0) -> pl.DataFrame:
    """A frame with exactly a table's columns. Absent ones are empty, and so is NaN."""
    import polars as pl

    columns = []
    for name, dtype in schema(table, max_hinges).items():
        column = (pl.col(name) if name in frame.columns else pl.lit(None)).cast(dtype)
        columns.append((column.fill_nan(None) if dtype.is_float() else column).alias(name))
    return frame.with_columns(columns).select(list(schema(table, max_hinges)))


def rounded(frame: pl.DataFrame) -> pl.DataFrame:
    """To ``DECIMALS`` places, and with no negative zero."""
    import polars as pl

    measures = pl.selectors.by_dtype(pl.Float64) - pl.selectors.matches(f"^{UNROUNDED}$")
    return frame.with_columns(measures.round(DECIMALS) + 0.0)

"""The tables of compared biological assemblies, which a run with ``assemblies`` writes."""

from hingescreen.tables.columns.declaration import FLAG, REAL, TEXT, WHOLE, Column, Table

_PAIR = [
    Column("entry_a", TEXT, "The first entry: as listed, or the query, or else first by name."),
    Column("entry_b", TEXT, "The second entry. A model after the first is `ENTRY@MODEL`."),
    Column("assembly_a", TEXT, "The assembly's id in the first file, or `asu` if it states none."),
    Column("assembly_b", TEXT, "The same for the second."),
]
KEYS = [column.name for column in _PAIR]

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
            *_PAIR,
            Column("verdict", TEXT, "See [verdicts](assemblies.md#verdicts)."),
            Column("angle", REAL, "The largest rotation of a body against body 1, in degrees."),
            Column("n_bodies", WHOLE, "The pair's rows in `assembly_bodies`."),
            Column("n_chains", WHOLE, "Matched chains."),
            Column("n_matched", WHOLE, "Matched residues."),
            Column("identity", REAL, "The share of them that are identical."),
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
            *_PAIR,
            Column("body", WHOLE, "From 1, by size. Body 1 is held fixed."),
            Column("parts_a", TEXT, "Its chains and residues, as in `A:1..141 B#2:1..29,68..146`."),
            Column("parts_b", TEXT, "The same in the second assembly."),
            Column("n_residues", WHOLE, "How many they are."),
            Column("rmsd", REAL, "Its own RMSD in Å."),
            Column("angle", REAL, "Its rotation against body 1, in degrees."),
            Column("angle_error", REAL, "The standard error of that angle."),
            Column("shift", REAL, "Its translation along the axis, in Å."),
            Column(
                "axis_{xyz}", REAL, "The axis, in the first file's frame. Right-handed, a to b."
            ),
            Column("point_{xyz}", REAL, "The point of the axis nearest to the body's centre."),
            Column("translation_{xyz}", REAL, "t, where R b + t lays this body of b on a."),
            Column("rotation_{ij}", REAL, "R, by row and column from 1."),
        ],
    ),
}

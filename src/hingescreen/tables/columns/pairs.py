"""The tables with a row for each compared pair, or for a part of one."""

from hingescreen.tables.columns.declaration import (
    FLAG,
    REAL,
    SHORT_REAL,
    SHORT_WHOLE,
    TEXT,
    WHOLE,
    Column,
    Table,
)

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
            Column("identity", REAL, "The share of them that are identical."),
            Column("coverage", REAL, "The share of the shorter chain that is matched."),
            Column("ss", REAL, "The local-structure score SS."),
            Column("rmsd", REAL, "C-alpha RMSD in Å."),
            Column("rmsdh_{k}", REAL, "RMSDh(k) in Å, up to `max_hinges`. Empty if not run."),
            Column("noise", REAL, "The median deviation within rigid fragments, in Å."),
            Column("tm_rigid", REAL, "By shape: the TM-score as one body, by the shorter chain."),
            Column("tm_flexible", REAL, "By shape: the TM-score with hinges."),
            Column("p_value", REAL, "By shape: the chance of so good a match between strangers."),
            Column("protein", TEXT, "The protein of its shorter chain, or of a query's partner."),
            Column("range_a", TEXT, "The residues of the first chain that the list asked for."),
            Column("range_b", TEXT, "Likewise for the second."),
            Column("angle_error", REAL, "The standard error of `angle`, in degrees."),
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
            Column("strength", REAL, "How far its sides move apart, over the pair's noise scale."),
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
            Column("n_residues", WHOLE, "How many they are."),
            Column("rmsd", REAL, "Its own RMSD in Å."),
            Column("angle", REAL, "Its rotation against domain 1, in degrees."),
            Column("shift", REAL, "Its translation along the axis, in Å."),
            Column(
                "axis_{xyz}",
                REAL,
                "The screw axis, in the first file's frame. Right-handed, a to b.",
            ),
            Column("point_{xyz}", REAL, "The point of the axis nearest to the domain's centre."),
            Column("translation_{xyz}", REAL, "t, where R b + t lays this domain of b on a."),
            Column("rotation_{ij}", REAL, "R, by row and column from 1."),
            Column("angle_error", REAL, "The standard error of `angle`, in degrees."),
            Column("slides", FLAG, "If so, the axis is its centre's direction of travel."),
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

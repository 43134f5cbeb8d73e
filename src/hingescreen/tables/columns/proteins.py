"""The tables that describe proteins and their chains."""

from hingescreen.tables.columns.declaration import PROTEIN, REAL, TEXT, WHOLE, Column, Table

PROTEIN_TABLES = {
    "proteins": Table(
        "a protein, the largest motion first",
        [
            PROTEIN,
            Column("title", TEXT, "The title of that chain's entry."),
            Column("verdict", TEXT, "The verdict of its top pair. `single`: it is in no pair."),
            Column("score", REAL, "The score of its top pair."),
            Column("angle", REAL, "The largest domain rotation in that pair, in degrees."),
            Column("rmsd", REAL, "That pair's RMSD in Å."),
            Column("pair", WHOLE, "That pair's row in `pairs`."),
            Column("chain_a", TEXT, "Its first chain."),
            Column("chain_b", TEXT, "Its second chain."),
            Column("length", WHOLE, "Residues in the longest chain."),
            Column("n_chains", WHOLE, "Chains of this protein."),
            Column("n_conformers", WHOLE, "Groups of rigidly equal chains."),
            Column("n_pairs", WHOLE, "Compared pairs."),
            Column("n_hinge_pairs", WHOLE, "Those with the verdict `hinge`."),
            Column("reference", TEXT, "Its chain that is in most of those."),
            Column("hinges", TEXT, "Consensus domain hinges, in the reference's numbering."),
            Column("support", TEXT, "For each, how many of the reference's hinge pairs have it."),
        ],
    ),
    "conformers": Table(
        "a chain",
        [
            Column("chain", TEXT, "The chain."),
            Column("representative", TEXT, "The rigidly equal chain that stands for it."),
            Column("rmsd", REAL, "The RMSD between them, in Å."),
            PROTEIN,
            Column("length", WHOLE, "Its residues."),
            Column("method", TEXT, "The experimental method."),
            Column("resolution", REAL, "In Å."),
        ],
    ),
}

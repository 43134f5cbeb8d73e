"""The tables that describe proteins, their states and their chains."""

from hingescreen.tables.columns.declaration import FLAG, PROTEIN, REAL, TEXT, WHOLE, Column, Table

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
            Column("cautions", TEXT, "What a hinge call rests on: [cautions](states.md#cautions)."),
            Column("evidence", REAL, "1, or less with cautions. Ranks go by this times `score`."),
            Column("angle", REAL, "The largest domain rotation in that pair, in degrees."),
            Column("rmsd", REAL, "That pair's RMSD in Å."),
            Column("pair", WHOLE, "That pair's row in `pairs`."),
            Column("chain_a", TEXT, "Its first chain."),
            Column("chain_b", TEXT, "Its second chain."),
            Column("length", WHOLE, "Residues in the chain that it is named after."),
            Column("n_chains", WHOLE, "Chains of this protein."),
            Column("n_conformers", WHOLE, "Groups of rigidly equal chains."),
            Column("n_states", WHOLE, "Its rows in `states`."),
            Column("n_pairs", WHOLE, "Compared pairs."),
            Column("n_hinge_pairs", WHOLE, "Those with the verdict `hinge`."),
            Column("reference", TEXT, "The chain that numbers its hinges, and has the angle 0."),
            Column("hinges", TEXT, "Its domain hinges, as in `protein_hinges`."),
            Column("support", TEXT, "For each, how many of the other chains bend there."),
        ],
    ),
    "conformers": Table(
        "a chain",
        [
            Column("chain", TEXT, "The chain."),
            Column("representative", TEXT, "The rigidly equal chain that stands for it."),
            Column("rmsd", REAL, "The RMSD between them, in Å."),
            PROTEIN,
            Column("state", WHOLE, "Its state, from 1, the most populated first."),
            Column("angle", REAL, "Its largest domain rotation from the reference, in degrees."),
            Column("length", WHOLE, "Its residues."),
            Column("method", TEXT, "The experimental method."),
            Column("resolution", REAL, "In Å."),
        ],
    ),
}

STATE_TABLES = {
    "states": Table(
        "a state of a protein",
        [
            PROTEIN,
            Column("state", WHOLE, "From 1, the most populated first."),
            Column("n_chains", WHOLE, "Chains in this state."),
            Column("representative", TEXT, "A typical and complete one of them."),
            Column("angle", REAL, "That chain's `angle` in `conformers`, in degrees."),
            Column("least_angle", REAL, "The least of any of its chains."),
            Column("greatest_angle", REAL, "The greatest."),
            Column("continuum", FLAG, "Whether its chains spread along a motion, with no gap."),
            Column("differs_by", TEXT, "What tells it from state 1: `domains`, `loops` or `fold`."),
            Column("ligands", TEXT, "Ligands that its entries have and the others' mostly lack."),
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
            Column("n_residues", WHOLE, "How many they are."),
            Column("extreme", TEXT, "The chain in which it has turned furthest."),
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
        ],
    ),
}

"""The tables that say what was read, and what was dropped."""

from hingescreen.tables.columns.declaration import TEXT, WHOLE, Column, Table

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
            Column("dropped_as", TEXT, "What the others were."),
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

"""Reading an entry's title, method, molecule names and pLDDT from an mmCIF data block."""

from gemmi import cif

from hingescreen.structures.formats import assembly_records
from hingescreen.structures.formats.parsed_block import Header, one_line

CATEGORIES = frozenset(
    [
        "_atom_site",
        "_cell",
        "_database_pdb_rev",
        "_em_3d_reconstruction",
        "_entity",
        "_entity_poly",
        "_entry",
        "_exptl",
        "_ma_qa_metric",
        "_ma_qa_metric_local",
        "_pdbx_audit_revision_history",
        "_pdbx_struct_mod_residue",
        "_refine",
        "_reflns",
        "_struct",
        "_struct_asym",
        "_struct_ref",
        "_symmetry",
        *assembly_records.CATEGORIES,
    ]
)
"""The mmCIF categories that are read, here or by gemmi. All others are dropped before parsing."""

_RESOLUTION_TAGS = (
    "_refine.ls_d_res_high",
    "_em_3d_reconstruction.resolution",
    "_reflns.d_resolution_high",
)


def read_header(block: cif.Block, with_assemblies: bool) -> Header:
    """The header of a block. Assemblies are optional because a capsid has many operators."""
    dates = _texts(block, "_pdbx_audit_revision_history.revision_date", "_database_PDB_rev.date")
    resolutions = (cif.as_number(text) for text in _texts(block, *_RESOLUTION_TAGS))
    metrics = _texts(block, "_ma_qa_metric.name", "_ma_qa_metric.type")
    assemblies = (
        assembly_records.assemblies_in_block(block)
        if with_assemblies
        else [assembly_records.AS_DEPOSITED]
    )
    return Header(
        title=one_line("; ".join(_texts(block, "_struct.title"))),
        method=one_line("; ".join(_texts(block, "_exptl.method")).upper()),
        resolution=next((value for value in resolutions if value > 0), None),
        revision_date=max(dates, default=None),
        protein_names={
            row.str(0): name
            for row in block.find("_entity.", ["id", "pdbx_description"])
            if (name := one_line(row.str(1)))
        },
        accessions=_accessions(block),
        assemblies=tuple(assemblies),
        states_plddt=any("lddt" in name.lower() for name in metrics),
        plddt=_plddt_table(block) if metrics else {},
    )


def _texts(block: cif.Block, *tags: str) -> list[str]:
    values = (cif.as_string(value) for tag in tags for value in block.find_values(tag))
    return [value for value in values if value]


def _plddt_table(block: cif.Block) -> dict[tuple[int, str], dict[int, float]]:
    metrics = {
        row.str(0)
        for row in block.find("_ma_qa_metric.", ["id", "?name", "?type"])
        if any(row.has(column) and "lddt" in row[column].lower() for column in (1, 2))
    }
    table: dict[tuple[int, str], dict[int, float]] = {}
    tags = ["metric_id", "label_asym_id", "label_seq_id", "metric_value", "?model_id"]
    for row in block.find("_ma_qa_metric_local.", tags):
        if row.str(0) in metrics and row[2].isdecimal():
            model = int(row[4]) if row.has(4) and row[4].isdecimal() else 1
            table.setdefault((model, row.str(1)), {})[int(row[2])] = cif.as_number(row[3])
    return table


def _accessions(block: cif.Block) -> dict[str, tuple[str, ...]]:
    found: dict[str, tuple[str, ...]] = {}
    for row in block.find("_struct_ref.", ["entity_id", "db_name", "pdbx_db_accession"]):
        entity, accession = row.str(0), row.str(2).strip()
        known = found.get(entity, ())
        if row.str(1).upper() in ("UNP", "SWS") and accession and accession not in known:
            found[entity] = (*known, accession)
    return found

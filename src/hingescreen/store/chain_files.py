"""The chain store: Parquet files with one row for each chain that a run has read.

Each file's metadata lists the structure files that its chains came from, with their sizes and
modification times, so that a later run parses only those that have changed.
"""

import json
import math
import os
from collections.abc import Collection, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
from numpy.typing import NDArray

from hingescreen import atomic
from hingescreen.errors import FormatError, InputError
from hingescreen.structures.chain import Chain, Partner
from hingescreen.structures.formats.assembly_records import Assembly
from hingescreen.versions import STORE_VERSION, VERSION_KEY, require_version

_STRINGS = pa.list_(pa.string())
_PARTNERS = pa.list_(pa.struct([(name, pa.string()) for name in Partner._fields]))
_CELL = pa.list_(pa.float64())
_TUPLES = (_STRINGS, _PARTNERS, _CELL)

SCHEMA = pa.schema(
    {
        "name": pa.string(),
        "entry": pa.string(),
        "chain_id": pa.string(),
        "label_chain_id": pa.string(),
        "entity": pa.string(),
        "model": pa.int32(),
        "n_models": pa.int32(),
        "title": pa.string(),
        "method": pa.string(),
        "resolution": pa.float64(),
        "predicted": pa.bool_(),
        "revision_date": pa.string(),
        "sequence": pa.string(),
        "coordinates": pa.list_(pa.float32()),
        "numbers": pa.list_(pa.int32()),
        "insertion_codes": pa.string(),
        "label_numbers": pa.list_(pa.int32()),
        "b_factors": pa.list_(pa.float32()),
        "backbone": pa.list_(pa.float32()),
        "protein_name": pa.string(),
        "uniprot": _STRINGS,
        "ligands": _STRINGS,
        "notes": _STRINGS,
        "partners": _PARTNERS,
        "space_group": pa.string(),
        "cell": _CELL,
    }
)
"""The fields of ``Chain``, with arrays flattened. ``backbone`` is empty unless it was asked for."""

_SHAPES = {"coordinates": (-1, 3), "backbone": (-1, 2, 3)}
_FILES_KEY = "hingescreen_files"
_CHAINS_PER_ROW_GROUP = 500


@dataclass(frozen=True)
class StoredFile:
    """The record of one structure file that was read, whether or not it gave chains."""

    entry: str
    state: str
    """The file's path, size and time, the options and the code. A change makes it stale."""
    checksum: str | None
    skipped: list[list[str]]
    """Rows for the ``skipped`` table."""
    assemblies: list[Assembly] | None = None
    """None if they were not requested. A run that needs them then reads the file again."""


def load_store(outdir: str | os.PathLike[str]) -> Iterator[Chain]:
    """Every chain that a run has read, whether or not it passed the filters.

    Args:
        outdir: The run's output folder. A store of any earlier release opens as it is.

    Returns:
        The chains, in no particular order, loaded one file of the store at a time. Predicted
        models still have their residues of low pLDDT: ``chain.confident(70)`` drops them.

    Raises:
        HingescreenError: If the folder holds no store. While iterating, if a file is damaged or
            was written by a later release.

    >>> import hingescreen
    >>> {chain.name: len(chain) for chain in hingescreen.load_store("results")}["adk_open_A"]
    214
    """
    if not (paths := sorted(Path(outdir, "store").glob("chains-*.parquet"))):
        raise InputError(f"{outdir} holds no chain store.")
    return (chain for path in paths for chain in read_store(path)[1])


def write_store(path: Path, files: Sequence[StoredFile], chains: Sequence[Chain]) -> None:
    """Write one file of the store, atomically."""
    metadata = {VERSION_KEY: str(STORE_VERSION), _FILES_KEY: json.dumps(list(map(_to_json, files)))}
    table = chain_table(chains, SCHEMA).replace_schema_metadata(metadata)
    with atomic.replacing(path) as partial, partial.open("wb") as file:
        pq.write_table(
            table,
            file,
            row_group_size=_CHAINS_PER_ROW_GROUP,
            compression="zstd",
            use_dictionary=False,
            use_byte_stream_split=[f"{name}.list.element" for name in _SHAPES],
            write_statistics=False,
            write_page_checksum=True,
        )


def read_store(path: Path) -> tuple[list[StoredFile], list[Chain]]:
    """One file of the store. Raises ``FormatError`` if it is damaged, or of a newer format."""
    with _opened(path) as parquet:
        records = json.loads(parquet.metadata.metadata[_FILES_KEY.encode()])
        return list(map(_from_json, records)), _chains_in(parquet.read(use_threads=False))


def read_named(path: Path, names: Collection[str]) -> list[Chain]:
    """The chains of one store file that have these names. Only their row groups are read."""
    with _opened(path) as parquet:
        column = parquet.read(["name"], use_threads=False)["name"].to_pylist()
        wanted = np.array([name in names for name in column], bool)
        found, start = [], 0
        for group in range(parquet.num_row_groups):
            stop = start + parquet.metadata.row_group(group).num_rows
            if wanted[start:stop].any():
                table = parquet.read_row_group(group, use_threads=False)
                found.append(table.filter(wanted[start:stop]))
            start = stop
        return _chains_in(pa.concat_tables(found)) if found else []


@contextmanager
def _opened(path: Path) -> Iterator[pq.ParquetFile]:
    try:
        with path.open("rb") as file:
            parquet = pq.ParquetFile(file, page_checksum_verification=True)
            metadata = parquet.metadata.metadata or {}
            require_version(metadata.get(VERSION_KEY.encode()), STORE_VERSION, path)
            yield parquet
    except (OSError, pa.ArrowException, ValueError, KeyError, TypeError) as error:
        raise FormatError(f"{path} is damaged: {error}") from None


def _chains_in(table: pa.Table) -> list[Chain]:
    """Version 1 had no names, accessions, ligands or notes, and 2 no partners or crystal."""
    for field in SCHEMA:
        if field.name not in table.column_names:
            empty: list[Any] | None = [] if field.type in (_STRINGS, _PARTNERS) else None
            table = table.append_column(field, pa.array([empty] * len(table), field.type))
    return table_chains(table)


def table_chains(table: pa.Table) -> list[Chain]:
    """The chains in a table with ``SCHEMA``."""
    columns = [_field_values(table[name], name) for name in SCHEMA.names]
    return [Chain(*row) for row in zip(*columns, strict=True)]


def chain_table(chains: Sequence[Chain], schema: pa.Schema) -> pa.Table:
    """A table with a row for each chain, and a column for each attribute that ``schema`` names."""
    columns = []
    for field in schema:
        values = [getattr(chain, field.name) for chain in chains]
        if pa.types.is_list(field.type) and field.type not in _TUPLES:
            empty = np.empty(0, np.float32 if field.type.value_type == pa.float32() else np.int32)
            parts = [empty if value is None else value.ravel() for value in values]
            offsets = np.cumsum([0, *map(len, parts)], dtype=np.int32)
            columns.append(pa.ListArray.from_arrays(offsets, np.concatenate([empty, *parts])))
        else:
            columns.append(pa.array(values, field.type))
    return pa.table(columns, schema=schema)


def _to_json(file: StoredFile) -> dict[str, Any]:
    assemblies = (
        None if file.assemblies is None else [assembly.to_json() for assembly in file.assemblies]
    )
    return vars(file) | {"assemblies": assemblies}


def _from_json(record: dict[str, Any]) -> StoredFile:
    if record.get("assemblies") is not None:
        record["assemblies"] = list(map(Assembly.from_json, record["assemblies"]))
    return StoredFile(**record)


def _field_values(column: pa.ChunkedArray, name: str) -> list[Any]:
    """A column as values of a field of ``Chain``. An empty array stands for None."""
    if name == "partners":
        lists = column.combine_chunks()
        fields = (field.to_pylist() for field in lists.flatten().flatten())
        partners, ends = tuple(map(Partner, *fields)), lists.offsets.to_numpy().tolist()
        return [partners[start - ends[0] : stop - ends[0]] for start, stop in pairwise(ends)]
    if SCHEMA.field(name).type in _TUPLES:
        return [None if row is None else tuple(row) for row in column.to_pylist()]
    if not pa.types.is_list(column.type):
        return list(column.to_pylist())
    lists = column.combine_chunks()
    flat: NDArray[Any] = lists.values.to_numpy().reshape(_SHAPES.get(name, -1))
    offsets = (lists.offsets.to_numpy() // math.prod(flat.shape[1:])).tolist() if len(lists) else []
    return [flat[start:stop] if stop > start else None for start, stop in pairwise(offsets)]

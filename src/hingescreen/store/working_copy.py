"""The chains of a run as uncompressed Arrow files, which jobs map instead of loading."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import pyarrow as pa
from numpy.typing import NDArray

from hingescreen import atomic
from hingescreen.store import files
from hingescreen.structures.chain import Chain

_FIELDS = (
    "name entry chain_id model title method resolution coordinates numbers insertion_codes backbone"
)
_SCHEMA = pa.schema([*map(files.SCHEMA.field, _FIELDS.split()), ("marked_sequence", pa.string())])


def write_chains(path: Path, chains: Mapping[str, Chain]) -> None:
    table = files.chain_table(list(chains.values()), _SCHEMA)
    _write(path, table.append_column("key", pa.array(list(chains), pa.string())))


def map_table(path: Path) -> pa.Table:
    return pa.ipc.open_file(pa.memory_map(str(path))).read_all()


def write_arrays(path: Path, arrays: Mapping[str, NDArray[Any]]) -> None:
    """Flat arrays of any lengths, as one row of lists."""
    columns = {n: pa.LargeListArray.from_arrays([0, a.size], a.ravel()) for n, a in arrays.items()}
    _write(path, pa.table(columns))


def map_arrays(path: Path) -> dict[str, NDArray[Any]]:
    table = map_table(path)
    return {name: table[name].chunk(0).values.to_numpy() for name in table.column_names}


def _write(path: Path, table: pa.Table) -> None:
    with (
        atomic.replacing(path) as partial,
        partial.open("wb") as file,
        pa.ipc.new_file(file, table.schema) as writer,
    ):
        writer.write_table(table)

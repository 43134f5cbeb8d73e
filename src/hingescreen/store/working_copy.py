"""The working copy: a run's chains as uncompressed Arrow files, which jobs read row by row.

The store is compressed and holds every chain that was read. The working copy holds only those that
passed the run's filters, in a form from which a job can take a few chains without loading the
rest. Each row has its own checksum, so a job notices damage in just the rows that it uses.
"""

from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
from isal import isal_zlib
from numpy.typing import NDArray

from hingescreen import atomic
from hingescreen.errors import DamagedError
from hingescreen.store import chain_files
from hingescreen.structures.chain import Chain

_DESCRIBED_FIELDS = (
    *("name", "entry", "chain_id", "model", "title", "method", "resolution", "predicted"),
    *("protein_name", "uniprot", "ligands", "partners", "space_group", "cell"),
)
_DESCRIPTION_SCHEMA = pa.schema(
    [*map(chain_files.SCHEMA.field, _DESCRIBED_FIELDS), ("marked_sequence", pa.string())]
)


class ResidueArrays(NamedTuple):
    """The per-residue arrays of several chains, flattened and concatenated."""

    sequences: NDArray[np.uint8]
    coordinates: NDArray[np.float32]
    numbers: NDArray[np.int32]
    insertion_codes: NDArray[np.uint8]
    backbone: NDArray[np.float32]


def write_chains(arrays: Path, descriptions: Path, chains: Mapping[str, Chain]) -> None:
    """Write one shard of the working copy, with one row for each chain in both files.

    ``descriptions`` is a Parquet file of names and annotation, from which the catalogue is made.
    Its column ``key`` holds the keys of ``chains``. ``arrays`` holds the per-residue arrays.
    """
    described = chain_files.chain_table(list(chains.values()), _DESCRIPTION_SCHEMA)
    described = described.append_column("key", pa.array(list(chains), pa.string()))
    with atomic.replacing(descriptions) as partial, partial.open("wb") as file:
        pq.write_table(described, file, compression="zstd", write_page_checksum=True)
    rows = [
        b"".join(
            (
                sequence.encode(),
                chain.insertion_codes.encode(),
                np.asarray(chain.numbers, np.int32).tobytes(),
                np.asarray(chain.coordinates, np.float32).tobytes(),
                b"" if chain.backbone is None else chain.backbone.astype(np.float32).tobytes(),
            )
        )
        for chain, sequence in zip(
            chains.values(), described["marked_sequence"].to_pylist(), strict=True
        )
    ]
    columns = {
        "arrays": pa.array(rows, pa.large_binary()),
        "checksum": pa.array(map(isal_zlib.crc32, rows), pa.uint32()),
    }
    _write(arrays, pa.table(columns))


class ChainRows:
    """The file of arrays that ``write_chains`` wrote.

    Rows are read and not memory-mapped. A job's chains are scattered over the file, so nearly all
    of a map would become resident, and count against the job's memory.
    """

    def __init__(self, path: Path) -> None:
        self._path, self._file = path, pa.OSFile(str(path))
        mapped = pa.memory_map(str(path)).read_buffer()
        table = _table_in(mapped, path)
        _, offsets, data = table["arrays"].chunk(0).buffers()
        self._offsets = np.frombuffer(offsets, np.int64) + (data.address - mapped.address)
        self._checksums = table["checksum"].to_numpy().copy()

    def row(self, row: int) -> memoryview:
        start, end = self._offsets[row : row + 2].tolist()
        data = self._file.read_at(end - start, start)
        if isal_zlib.crc32(data) != self._checksums[row]:
            raise DamagedError(self._path, f"the checksum of row {row} is wrong.")
        return memoryview(data)


def join_rows(rows: list[memoryview], lengths: list[int]) -> ResidueArrays:
    """Unpack rows from ``ChainRows.row``. ``lengths`` are their numbers of residues."""

    def part(start: int, end: int, dtype: str) -> NDArray[Any]:
        pieces = [row[start * n : end * n] for row, n in zip(rows, lengths, strict=True)]
        return np.frombuffer(bytearray().join(pieces), dtype)

    # A row of n residues has each array from byte start * n to end * n, as ``write_chains`` packs.
    return ResidueArrays(
        sequences=part(0, 1, "u1"),
        insertion_codes=part(1, 2, "u1"),
        numbers=part(2, 6, "i4"),
        coordinates=part(6, 18, "f4"),
        backbone=part(18, 42, "f4"),
    )


def write_arrays(path: Path, arrays: Mapping[str, NDArray[Any]]) -> None:
    """Write named arrays of any lengths, flattened, so that ``map_arrays`` can memory-map them."""
    flat = {name: array.ravel() for name, array in arrays.items()}
    columns = {name: pa.LargeListArray.from_arrays([0, a.size], a) for name, a in flat.items()}
    _write(path, pa.table(columns, metadata={"checksum": _checksum(flat)}))


def map_arrays(path: Path) -> dict[str, NDArray[Any]]:
    """The arrays of ``write_arrays``, read-only. Raises ``DamagedError`` if they have changed."""
    table = _table_in(pa.memory_map(str(path)).read_buffer(), path)
    arrays = {name: table[name].chunk(0).values.to_numpy() for name in table.column_names}
    if (table.schema.metadata or {}).get(b"checksum") != _checksum(arrays):
        raise DamagedError(path, "its checksum is wrong.")
    return arrays


def _checksum(arrays: Mapping[str, NDArray[Any]]) -> bytes:
    return " ".join(
        f"{name}:{isal_zlib.crc32(array.data)}" for name, array in arrays.items()
    ).encode()


def _table_in(mapped: pa.Buffer, path: Path) -> pa.Table:
    try:
        table = pa.ipc.open_file(mapped).read_all()
        table.validate(full=True)
    except (pa.ArrowException, OSError) as error:
        raise DamagedError(path, error) from None
    return table


def _write(path: Path, table: pa.Table) -> None:
    with (
        atomic.replacing(path) as partial,
        partial.open("wb") as file,
        pa.ipc.new_file(file, table.schema) as writer,
    ):
        writer.write_table(table)

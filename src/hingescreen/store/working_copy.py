"""The chains of a run as uncompressed Arrow files, which jobs map instead of loading.

Each row carries a checksum, so a job notices damage in what it reads without reading the rest.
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

_DESCRIPTIONS = pa.schema(
    [
        *map(chain_files.SCHEMA.field, ("name", "entry", "chain_id", "model", "title", "method")),
        *map(
            chain_files.SCHEMA.field,
            ("resolution", "predicted", "protein_name", "uniprot", "ligands"),
        ),
        ("marked_sequence", pa.string()),
    ]
)


class Rows(NamedTuple):
    """Some chains' arrays, flat and end to end."""

    letters: NDArray[np.uint8]
    coordinates: NDArray[np.float32]
    numbers: NDArray[np.int32]
    insertion_codes: NDArray[np.uint8]
    backbone: NDArray[np.float32]


def write_chains(arrays: Path, descriptions: Path, chains: Mapping[str, Chain]) -> None:
    """Write a row a chain to both files. The keys of ``chains`` are the column ``key``."""
    described = chain_files.chain_table(list(chains.values()), _DESCRIPTIONS)
    described = described.append_column("key", pa.array(list(chains), pa.string()))
    with atomic.replacing(descriptions) as partial, partial.open("wb") as file:
        pq.write_table(described, file, compression="zstd", write_page_checksum=True)
    rows = [
        b"".join(
            (
                letters.encode(),
                chain.insertion_codes.encode(),
                np.asarray(chain.numbers, np.int32).tobytes(),
                np.asarray(chain.coordinates, np.float32).tobytes(),
                b"" if chain.backbone is None else chain.backbone.astype(np.float32).tobytes(),
            )
        )
        for chain, letters in zip(
            chains.values(), described["marked_sequence"].to_pylist(), strict=True
        )
    ]
    columns = {
        "arrays": pa.array(rows, pa.large_binary()),
        "checksum": pa.array(map(isal_zlib.crc32, rows), pa.uint32()),
    }
    _write(arrays, pa.table(columns))


class MappedChains:
    """One file of ``write_chains``."""

    def __init__(self, path: Path) -> None:
        self._path, table = path, _map_table(path)
        _, offsets, data = table["arrays"].chunk(0).buffers()
        self._offsets, self._data = np.frombuffer(offsets, np.int64), memoryview(data)
        self._checksums = table["checksum"].to_numpy()

    def row(self, row: int) -> memoryview:
        data = self._data[self._offsets[row] : self._offsets[row + 1]]
        if isal_zlib.crc32(data) != self._checksums[row]:
            raise DamagedError(self._path, f"the checksum of row {row} is wrong.")
        return data


def join_rows(rows: list[memoryview], lengths: list[int]) -> Rows:
    """The arrays in some of ``MappedChains.row``, whose chains have these lengths."""

    def part(start: int, end: int, dtype: str) -> NDArray[Any]:
        pieces = [row[start * n : end * n] for row, n in zip(rows, lengths, strict=True)]
        return np.frombuffer(bytearray().join(pieces), dtype)

    # The bytes that each array takes for a residue, in the order of ``write_chains``.
    return Rows(
        letters=part(0, 1, "u1"),
        insertion_codes=part(1, 2, "u1"),
        numbers=part(2, 6, "i4"),
        coordinates=part(6, 18, "f4"),
        backbone=part(18, 42, "f4"),
    )


def write_arrays(path: Path, arrays: Mapping[str, NDArray[Any]]) -> None:
    """Flat arrays of any lengths, as one row of lists."""
    flat = {name: array.ravel() for name, array in arrays.items()}
    columns = {name: pa.LargeListArray.from_arrays([0, a.size], a) for name, a in flat.items()}
    _write(path, pa.table(columns, metadata={"checksum": _checksum(flat)}))


def map_arrays(path: Path) -> dict[str, NDArray[Any]]:
    table = _map_table(path)
    arrays = {name: table[name].chunk(0).values.to_numpy() for name in table.column_names}
    if (table.schema.metadata or {}).get(b"checksum") != _checksum(arrays):
        raise DamagedError(path, "its checksum is wrong.")
    return arrays


def _checksum(arrays: Mapping[str, NDArray[Any]]) -> bytes:
    return " ".join(
        f"{name}:{isal_zlib.crc32(array.data)}" for name, array in arrays.items()
    ).encode()


def _map_table(path: Path) -> pa.Table:
    mapped = pa.memory_map(str(path))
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

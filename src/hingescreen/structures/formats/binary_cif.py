"""Decoding BinaryCIF (Sehnal et al. 2020) into gemmi's CIF data blocks.

gemmi does not read BinaryCIF. Once decoded, a block is parsed as the same entry in mmCIF would be.
"""

from itertools import pairwise
from typing import Any

import msgpack
import numpy as np
from gemmi import cif
from numpy.typing import NDArray

from hingescreen.errors import StructureError
from hingescreen.structures.compression import check_size
from hingescreen.structures.formats.mmcif_header import CATEGORIES
from hingescreen.structures.formats.parsed_block import N_LEADING_ATOMS, ParseRequest

_Rows = NDArray[np.intp] | slice

_DTYPES = {1: "<i1", 2: "<i2", 3: "<i4", 4: "<u1", 5: "<u2", 6: "<u4", 32: "<f4", 33: "<f8"}
_BYTES_PER_VALUE = 4
"""About the size of a value in mmCIF text, so that one size limit suits both formats."""


def decode_blocks(data: bytes, request: ParseRequest) -> list[cif.Block]:
    """The data blocks that have atoms, with the categories that a screen reads."""
    try:
        blocks = [_decode_block(block, request) for block in msgpack.unpackb(data)["dataBlocks"]]
    except (ValueError, LookupError, TypeError, AttributeError, RuntimeError) as error:
        raise StructureError(
            "unreadable", f"The BinaryCIF is cut short or malformed: {error}."
        ) from None
    if not (blocks := [block for block in blocks if block.find_mmcif_category("_atom_site.")]):
        raise StructureError("unreadable", "The BinaryCIF has no _atom_site table.")
    return blocks


def _decode_block(encoded: dict[str, Any], request: ParseRequest) -> cif.Block:
    block = cif.Block("binary")
    for category in encoded["categories"]:
        name, columns = "_" + category["name"].lstrip("_").lower(), category["columns"]
        if name in CATEGORIES and (n_rows := category["rowCount"]):
            check_size(n_rows * len(columns) * _BYTES_PER_VALUE)
            keep = (
                _requested_atom_rows(columns, n_rows, request)
                if name == "_atom_site"
                else slice(None)
            )
            loop = block.init_mmcif_loop(f"{name}.", [column["name"] for column in columns])
            loop.set_all_values([_column_text(column, n_rows, keep).tolist() for column in columns])
    return block


def _requested_atom_rows(
    columns: list[dict[str, Any]], n_rows: int, request: ParseRequest
) -> _Rows:
    by_name = {column["name"].lower(): column for column in columns}
    needed = ("label_atom_id", "group_pdb", "label_comp_id")
    if request.places or not request.atom_names or not by_name.keys() >= set(needed):
        return slice(None)
    names, records, residues = (_column_text(by_name[n], n_rows, slice(None)) for n in needed)
    keep = (records == "HETATM") & (residues != "HOH")
    for name in request.atom_names:
        keep |= names == name.decode()
    keep[:N_LEADING_ATOMS] = True
    return np.flatnonzero(keep)


def _column_text(column: dict[str, Any], n_rows: int, rows: _Rows) -> NDArray[Any]:
    """Some rows of a column, as the strings that mmCIF text would hold."""
    values = _decode(column["data"]["data"], column["data"]["encoding"], n_rows)
    if len(values) != n_rows:
        raise ValueError(f"column {column['name']} has {len(values)} of {n_rows} rows")
    values = values[rows]
    if values.dtype != object:
        distinct, inverse = np.unique(values, return_inverse=True)
        values = distinct.astype(str).astype(object)[inverse]
    if mask := column.get("mask"):
        absent = _decode(mask["data"], mask["encoding"], n_rows)[rows]
        values[absent == 1], values[absent == 2] = ".", "?"
    return values


def _decode(data: Any, encodings: list[dict[str, Any]], n_rows: int) -> NDArray[Any]:
    """Undo a column's encodings, the last one first."""
    for step in reversed(encodings):
        match step["kind"]:
            case "ByteArray":
                data = np.frombuffer(data, _DTYPES[step["type"]])
            case "FixedPoint":
                data = data / step["factor"]
            case "IntervalQuantization":
                data = step["min"] + data * ((step["max"] - step["min"]) / (step["numSteps"] - 1))
            case "RunLength":
                if data[1::2].sum(dtype=np.int64) > 2 * n_rows + 2:
                    raise ValueError("a run is longer than its table")
                data = np.repeat(data[::2], data[1::2])
            case "Delta":
                data = step["origin"] + np.cumsum(data, dtype=np.int64)
            case "IntegerPacking":
                data = _unpack_integers(data)
            case "StringArray":
                ends = _decode(step["offsets"], step["offsetEncoding"], n_rows).tolist()
                strings = [step["stringData"][i:j] for i, j in pairwise(ends)]
                # Index -1 stands for no value.
                quoted = np.array(
                    [*(cif.quote(string) if string else "?" for string in strings), "?"], object
                )
                data = quoted[_decode(data, step["dataEncoding"], n_rows)]
            case kind:
                raise ValueError(f"unknown encoding {kind}")
    return np.asarray(data)


def _unpack_integers(packed: NDArray[Any]) -> NDArray[np.int64]:
    """Undo integer packing, which writes a large value as a sum: limit, limit, ..., remainder."""
    limits = np.iinfo(packed.dtype)
    is_last = (packed != limits.max) & ((packed != limits.min) | (limits.min == 0))
    return np.asarray(np.diff(np.cumsum(packed, dtype=np.int64)[is_last], prepend=0))

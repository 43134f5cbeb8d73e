"""Biological assemblies as a file states them: which symmetry operators apply to which chains.

They come from ``_pdbx_struct_assembly_gen`` in mmCIF, and from REMARK 350 in PDB format. Both are
read here and not by gemmi, which keeps only the first bracket of a product such as
``(1-60)(61-88)``, and refuses the whole file over one bad expression.
"""

import math
import re
from collections.abc import Iterable, Mapping
from dataclasses import asdict, dataclass
from typing import Any, NamedTuple

import numpy as np
from gemmi import cif

ASYMMETRIC_UNIT = "asu"
"""The id of the one assembly of a file that states none."""

CATEGORIES = ("_pdbx_struct_assembly_gen", "_pdbx_struct_oper_list", "_pdbx_struct_assembly")
"""The mmCIF categories that ``assemblies_in_block`` reads."""

# How far a rotation matrix may be from orthogonal. Old entries give only three decimals, and a
# mistyped digit or a shifted column makes a far larger error.
_ROTATION_TOLERANCE = 0.02
_MAX_TRANSLATION = 1e5  # Å. The largest capsids are 2,000 Å across.
_MATRIX_TAGS = [
    tag for i in "123" for tag in (*(f"matrix[{i}][{j}]" for j in "123"), f"vector[{i}]")
]
_FRAGMENT = re.compile(
    r"(?i)(icosahedral|helical|point|crystal) asymmetric unit|icosahedral (pentamer|23 hexamer)"
)
"""Entries with a capsid or a filament list its building blocks as further assemblies."""
_CHAIN_LIST = re.compile(r"\w{1,4}(\s*,\s*\w{1,4})*\s*,?")
_DECIMAL = re.compile(r"[-+]?\d*\.\d+")


class Operator(NamedTuple):
    """A rigid transform that makes one copy of some chains."""

    id: str
    matrix: tuple[float, ...]
    """Three rows of four numbers: a row of the rotation, then the translation in Å."""


@dataclass(frozen=True)
class Generator:
    """Some chains, and the operators that each make a copy of them."""

    chains: tuple[str, ...] | None
    """None stands for every chain."""
    factors: tuple[tuple[Operator, ...], ...]
    """The brackets of the operator expression, usually one. A copy is made by one operator from
    each, and that of the last bracket is applied first."""

    @property
    def n_copies(self) -> int:
        return math.prod(map(len, self.factors))


@dataclass(frozen=True)
class Assembly:
    """How to build one assembly from the chains of a file, or why that cannot be done."""

    id: str
    generators: tuple[Generator, ...] = ()
    by_label: bool = False
    """Whether the generators name chains by ``label_asym_id`` and not by the author's id."""
    problem: str | None = None

    def to_json(self) -> dict[str, Any]:
        return asdict(self)

    @classmethod
    def from_json(cls, record: Mapping[str, Any]) -> "Assembly":
        generators = tuple(
            Generator(
                None if row["chains"] is None else tuple(row["chains"]),
                tuple(tuple(Operator(n, tuple(m)) for n, m in factor) for factor in row["factors"]),
            )
            for row in record["generators"]
        )
        return cls(record["id"], generators, record["by_label"], record["problem"])


_IDENTITY = Operator("1", tuple(np.eye(3, 4).ravel().tolist()))
AS_DEPOSITED = Assembly(ASYMMETRIC_UNIT, (Generator(None, ((_IDENTITY,),)),))
"""The assembly of all chains in their deposited positions."""


class _BadOperatorsError(Exception):
    """One assembly cannot be built. The others of its file are not affected."""


def assemblies_in_block(block: cif.Block) -> list[Assembly]:
    """The assemblies of an mmCIF or BinaryCIF data block, or ``[AS_DEPOSITED]``. Never raises."""
    matrices = {
        row.str(0): [cif.as_number(row[column]) for column in range(1, 13)]
        for row in block.find(f"{CATEGORIES[1]}.", ["id", *_MATRIX_TAGS])
    }
    stated: dict[str, list[tuple[str, str]]] = {}
    for row in block.find(f"{CATEGORIES[0]}.", ["assembly_id", "asym_id_list", "oper_expression"]):
        stated.setdefault(row.str(0) or "1", []).append((row.str(1), row.str(2)))
    described = block.find(f"{CATEGORIES[2]}.", ["id", "details"])
    fragments = {row.str(0) for row in described if _FRAGMENT.match(row.str(1))}
    stated = {name: rows for name, rows in stated.items() if name not in fragments} or stated

    assemblies = []
    for name, rows in stated.items():
        try:
            generators = tuple(
                Generator(_chain_ids(chains), _factors(expression, matrices))
                for chains, expression in rows
            )
            assemblies.append(Assembly(name, generators, by_label=True))
        except _BadOperatorsError as error:
            assemblies.append(Assembly(name, problem=str(error)))
    return assemblies or [AS_DEPOSITED]


def assemblies_in_remarks(lines: Iterable[str]) -> list[Assembly]:
    """The assemblies in the REMARK 350 lines of PDB format, or ``[AS_DEPOSITED]``. Never raises."""
    stated: dict[str, list[_Remark]] = {}
    current: list[_Remark] | None = None
    for line in lines:
        if not line.startswith("REMARK 350"):
            continue
        text = line[10:72].strip()
        heading, _, value = text.partition(":")
        if heading == "BIOMOLECULE":
            current = stated.setdefault(value.strip() or "1", [])
        elif heading.endswith("CHAINS") or text.startswith("BIOMT"):
            if current is None:  # Old entries have one assembly, and no heading for it.
                current = stated.setdefault("1", [])
            if "APPLY" in heading or not current:
                current.append(_Remark([], []))
            if text.startswith("BIOMT"):
                current[-1].rows.append(text)
            else:
                current[-1].chains.extend(_chain_ids(value))
        elif current and not current[-1].rows and _CHAIN_LIST.fullmatch(text):
            current[-1].chains.extend(_chain_ids(text))  # Old entries go on without a heading.

    assemblies = []
    for name, remarks in stated.items():
        try:
            assemblies.append(Assembly(name, _generators(remarks)))
        except _BadOperatorsError as error:
            assemblies.append(Assembly(name, problem=str(error)))
    return assemblies or [AS_DEPOSITED]


class _Remark(NamedTuple):
    """One APPLY THE FOLLOWING TO CHAINS, with its BIOMT lines."""

    chains: list[str]
    rows: list[str]


def _generators(remarks: list[_Remark]) -> tuple[Generator, ...]:
    generators = []
    for chains, rows in remarks or [_Remark([], [])]:
        if not rows or "".join(row[5:6] for row in rows) != "123" * (len(rows) // 3):
            raise _BadOperatorsError("REMARK 350 lacks some of its BIOMT lines.")
        operators = tuple(
            _operator(
                rows[first][6:10].strip(),
                [float(x) for row in rows[first : first + 3] for x in _DECIMAL.findall(row)],
            )
            for first in range(0, len(rows), 3)
        )
        # Old entries write NULL for a blank chain id.
        named = None if chains in ([], ["NULL"]) else tuple(chains)
        generators.append(Generator(named, (operators,)))
    return tuple(generators)


def _chain_ids(text: str) -> tuple[str, ...]:
    return tuple(text.replace(",", " ").split())


def _factors(
    expression: str, matrices: Mapping[str, list[float]]
) -> tuple[tuple[Operator, ...], ...]:
    """Read ``1``, ``1,2,5``, ``(1-60)`` or ``(X0)(1-5,11)``."""
    text = "".join(expression.split())
    if not re.fullmatch(r"[^()]+|(\([^()]+\))+", text):
        raise _BadOperatorsError(f"The operator expression {expression!r} cannot be read.")
    factors = []
    for factor in text.strip("()").split(")("):
        operators = []
        for term in factor.split(","):
            span = None if term in matrices else re.fullmatch(r"(\d{1,9})-(\d{1,9})", term)
            numbers = range(int(span[1]), int(span[2]) + 1) if span else ()
            for name in map(str, numbers) if numbers else [term]:
                if name not in matrices:
                    raise _BadOperatorsError(f"Operator {name} is used, but not defined.")
                operators.append(_operator(name, matrices[name]))
        factors.append(tuple(operators))
    return tuple(factors)


def _operator(name: str, numbers: list[float]) -> Operator:
    if len(numbers) != 12 or not all(abs(x) < _MAX_TRANSLATION for x in numbers):
        raise _BadOperatorsError(f"Operator {name} does not have twelve usable numbers.")
    rotation = np.reshape(numbers, (3, 4))[:, :3]
    if abs(rotation @ rotation.T - np.eye(3)).max() > _ROTATION_TOLERANCE:
        raise _BadOperatorsError(f"Operator {name} is no rotation: it would distort the chains.")
    if np.linalg.det(rotation) < 0:
        raise _BadOperatorsError(f"Operator {name} is a reflection.")
    return Operator(name, tuple(numbers))

"""Turning the analyses of proteins into rows, numbered as in each one's reference chain."""

from typing import Any, NamedTuple

import numpy as np
import polars as pl

from hingescreen.geometry.arrays import Floats, Integers
from hingescreen.states.analysis import Analysis, measure_furthest
from hingescreen.states.artefacts import is_at_junction, is_swapped, lies_in_gap
from hingescreen.states.reference_columns import NO_RESIDUE, Laid
from hingescreen.store.catalogue import Catalogue
from hingescreen.structures.ranges import Numbering


class _Protein(NamedTuple):
    protein: int
    reference: int
    at_junction: bool | None
    swapped: bool


class _State(NamedTuple):
    protein: int
    state: int
    representative: int
    differs_by: str | None
    continuum: bool


class _Hinge(NamedTuple):
    protein: int
    chain: int
    position: int
    residue: str
    earliest: str
    latest: str
    kind: str
    support: int
    n_observed: int
    in_gap: bool


class _Domain(NamedTuple):
    protein: int
    chain: int
    domain: int
    residues: str
    n_residues: int
    extreme: int
    angle: float
    shift: float
    axis_x: float
    axis_y: float
    axis_z: float
    point_x: float
    point_y: float
    point_z: float


class Findings:
    """Collects proteins in the order of ``chains``, the frame that they were laid out from."""

    def __init__(self, catalogue: Catalogue, chains: pl.DataFrame) -> None:
        self._catalogue, self._chains = catalogue, chains
        self._numbers = chains["number"].to_numpy()
        self._members, self._largest = np.zeros(len(chains), np.int64), np.zeros(len(chains))
        self._angles: list[tuple[Integers, Integers, Floats]] = []
        self._proteins: list[_Protein] = []
        self._states: list[_State] = []
        self._hinges: list[_Hinge] = []
        self._domains: list[_Domain] = []

    def add(self, laid: Laid, analysis: Analysis, models: Integers) -> None:
        """``models`` numbers the files and models that the chains come from."""
        numbers, angles = self._numbers[laid.rows], analysis.angles[:, 1:]
        protein = int(self._catalogue.proteins[numbers[0]])
        self._members[laid.rows] = analysis.members
        self._states += [
            _State(protein, place + 1, int(numbers[row]), differs_by, continuum)
            for place, (row, differs_by, continuum) in enumerate(analysis.states)
        ]
        at_junction = self._add_hinges(protein, laid, analysis) if analysis.hinges else None
        swapped = is_swapped(laid.conformations, analysis, models)
        reference = int(numbers[analysis.reference])
        self._proteins.append(_Protein(protein, reference, at_junction, swapped))
        if angles.size:
            self._largest[laid.rows] = np.fmax.reduce(angles, axis=1)
            rows, domains = np.indices(angles.shape).reshape(2, -1)
            self._angles.append((laid.rows.start + rows, domains + 2, angles.ravel()))

    def frames(self) -> dict[str, pl.DataFrame]:
        """By the table that each is for."""
        nothing = np.empty(0, np.int64), np.empty(0, np.int64), np.empty(0)
        rows, domains, angles = map(np.concatenate, zip(nothing, *self._angles, strict=True))
        turned = self._chains.select("protein", "model", chain="number")[rows]
        return {
            "proteins": _frame(_Protein, self._proteins),
            "conformers": self._chains.select("number").with_columns(
                state=self._members + 1, angle=self._largest
            ),
            "states": _frame(_State, self._states),
            "protein_hinges": _frame(_Hinge, self._hinges),
            "protein_domains": _frame(_Domain, self._domains),
            "domain_angles": turned.with_columns(domain=domains, angle=angles),
        }

    def _add_hinges(self, protein: int, laid: Laid, analysis: Analysis) -> bool | None:
        """Also adds the domains, and says whether they meet where a fusion's proteins do."""
        numbers, residues = self._numbers[laid.rows], laid.residues[analysis.reference]
        chain, columns = int(numbers[analysis.reference]), np.flatnonzero(residues != NO_RESIDUE)
        own = self._catalogue.gather(np.array([chain]), coded=False)
        numbering = Numbering(own.numbers, own.insertion_codes, own.offsets)
        between_domains = []
        for found in analysis.hinges:
            hinge = found.hinge
            after = np.searchsorted(columns, [hinge.cut, hinge.earliest, hinge.latest])
            places = residues[columns[np.minimum(after, len(columns) - 1)]]
            counts = int(found.bent.sum()), int(found.seen.sum()) - 1
            gap = lies_in_gap(laid.conformations, found)
            residue, earliest, latest = numbering.labels(places)
            where = int(places[0]), residue, earliest, latest
            self._hinges.append(_Hinge(protein, chain, *where, hinge.kind, *counts, gap))
            between_domains += [int(places[0])] * (hinge.kind == "domain")
        if not between_domains:
            return None

        for place, domain in enumerate(measure_furthest(laid.conformations, analysis)):
            rows = np.sort(residues[np.intersect1d(domain.indices, columns, assume_unique=True)])
            text = "".join(numbering.ranges(rows, np.zeros_like(rows)))
            extreme = int(numbers[analysis.furthest[place]])
            motion = domain.angle, domain.shift, *domain.axis.tolist(), *domain.point.tolist()
            self._domains.append(
                _Domain(protein, chain, place + 1, text, len(rows), extreme, *motion)
            )
        row = self._chains.row(laid.rows.start + analysis.reference, named=True)
        if row["junctions"] is None and len(row["uniprot"] or ()) > 1:
            return True  # A fusion, and nothing says where.
        letters, junctions = own.letters.tobytes(), row["junctions"] or ()
        return any(is_at_junction(at, letters, own.numbers, junctions) for at in between_domains)


def _frame(record: Any, rows: list[Any]) -> pl.DataFrame:
    """Records as a frame, with their fields' types even if there are none."""
    return pl.DataFrame(list(map(tuple, rows)), record.__annotations__, orient="row")

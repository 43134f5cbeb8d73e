"""The analyses of proteins as rows of the tables, with residues numbered as in each reference."""

from functools import cache
from typing import Any, NamedTuple

import numpy as np
import polars as pl

from hingescreen.geometry.arrays import Coordinates, Floats, Integers
from hingescreen.sequence.batch import Chains
from hingescreen.sequence.reference_alignment import NO_RESIDUE
from hingescreen.states.analysis import Analysis
from hingescreen.states.artefacts import is_at_junction, lies_in_gap
from hingescreen.states.reference_columns import AlignedProtein
from hingescreen.states.swaps import Surroundings, is_swapped
from hingescreen.store.catalogue import Catalogue
from hingescreen.structures.crystals import Crystal
from hingescreen.structures.ranges import ColumnNumbering, Numbering


class _Protein(NamedTuple):
    protein: int
    reference: int
    at_junction: bool | None
    swapped: bool
    tree: str


class _StateRow(NamedTuple):
    protein: int
    state: int
    representative: int
    differs_by: str | None
    continuum: bool
    nearest_state: int | None = None
    rmsd: float | None = None
    residues: str | None = None
    description: str | None = None


class _HingeRow(NamedTuple):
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


class _DomainRow(NamedTuple):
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


class StateRows:
    """Collects proteins in the order of ``chains``, the frame that they were loaded from."""

    def __init__(self, catalogue: Catalogue, chains: pl.DataFrame) -> None:
        self._catalogue, self._chains = catalogue, chains
        self._numbers = chains["number"].to_numpy()
        self._models = chains.select(pl.struct("entry", "model").rank("dense"))[:, 0].to_numpy()
        self._around = chains.select("space_group", "cell", "neighbours")
        self._states_of, self._substates_of = np.zeros((2, len(chains)), np.int64)
        self._largest, self._components = np.zeros(len(chains)), np.zeros((len(chains), 2))
        self._angles: list[tuple[Integers, Integers, Floats, Floats]] = []
        self._proteins: list[_Protein] = []
        self._states: list[_StateRow] = []
        self._hinges: list[_HingeRow] = []
        self._domains: list[_DomainRow] = []

    def add(self, aligned: AlignedProtein, analysis: Analysis) -> None:
        rows, numbers = aligned.rows, self._numbers[aligned.rows]
        protein, reference = (
            int(self._catalogue.proteins[numbers[0]]),
            int(numbers[analysis.reference]),
        )
        self._states_of[rows], self._substates_of[rows] = analysis.members, analysis.substates
        self._components[rows] = analysis.components
        at_junction, swapped = None, False
        if len(analysis.states) == 1 and not analysis.hinges:
            row, continuum = analysis.states[0][:2]
            self._states.append(_StateRow(protein, 1, int(numbers[row]), None, continuum))
        else:
            chain = self._catalogue.gather(np.array([reference]), coded=False)
            numbering = Numbering(chain.numbers, chain.insertion_codes, chain.offsets)
            columns = ColumnNumbering(numbering, aligned.residues[analysis.reference])
            self._add_states(protein, numbers, analysis, columns)
            self._add_hinges(protein, aligned, analysis, columns)
            if analysis.domains.hinges:
                self._add_domains(protein, rows, analysis, columns)
                at_junction = self._is_at_junction(rows.start, analysis, chain, columns)
                swapped = self._is_swapped(aligned, analysis)
        self._proteins.append(_Protein(protein, reference, at_junction, swapped, analysis.tree))

    def frames(self) -> dict[str, pl.DataFrame]:
        """By the table that each is for."""
        nothing = np.empty(0, np.int64), np.empty(0, np.int64), np.empty(0), np.empty(0)
        rows, domains, angles, signed = map(
            np.concatenate, zip(nothing, *self._angles, strict=True)
        )
        rotated = self._chains.select("protein", "model", chain="number")[rows]
        return {
            "proteins": _frame(_Protein, self._proteins),
            "conformers": self._chains.select("number").with_columns(
                state=self._states_of + 1,
                substate=self._substates_of + 1,
                angle=self._largest,
                pc1=self._components[:, 0].round(3),
                pc2=self._components[:, 1].round(3),
            ),
            "states": _frame(_StateRow, self._states),
            "protein_hinges": _frame(_HingeRow, self._hinges),
            "protein_domains": _frame(_DomainRow, self._domains),
            "domain_angles": rotated.with_columns(
                domain=domains, angle=angles, signed_angle=signed
            ),
        }

    def _add_states(
        self, protein: int, numbers: Integers, analysis: Analysis, columns: ColumnNumbering
    ) -> None:
        for number, state in enumerate(analysis.states, 1):
            row = _StateRow(
                protein,
                number,
                int(numbers[state.representative]),
                state.differs_by,
                state.continuum,
            )
            if state.difference and state.nearest is not None:
                row = row._replace(
                    nearest_state=state.nearest + 1,
                    rmsd=state.rmsd,
                    residues=columns.ranges(state.difference.columns(analysis.domains)) or None,
                    description=state.difference.describe(state.nearest + 1, columns.span),
                )
            self._states.append(row)

    def _add_hinges(
        self, protein: int, aligned: AlignedProtein, analysis: Analysis, columns: ColumnNumbering
    ) -> None:
        reference = int(self._numbers[aligned.rows][analysis.reference])
        for found in analysis.hinges:
            hinge = found.hinge
            positions = columns.positions([hinge.cut, hinge.earliest, hinge.latest])
            residue, earliest, latest = columns.numbering.labels(positions)
            where = int(positions[0]), residue, earliest, latest
            counts = int(found.bent.sum()), int(found.seen.sum()) - 1
            in_gap = lies_in_gap(aligned.conformations, found)
            self._hinges.append(_HingeRow(protein, reference, *where, hinge.kind, *counts, in_gap))

    def _add_domains(
        self, protein: int, rows: slice, analysis: Analysis, columns: ColumnNumbering
    ) -> None:
        numbers, (angles, signed, furthest, extremes) = self._numbers[rows], analysis.angles
        reference, labels = int(numbers[analysis.reference]), analysis.domains.rigid_labels
        for index, domain in enumerate(extremes):
            members = (labels == index) & (columns.residues != NO_RESIDUE)
            residues = columns.ranges(members), int(members.sum())
            motion = domain.angle, domain.shift, *domain.axis.tolist(), *domain.point.tolist()
            extreme = int(numbers[furthest[index]])
            self._domains.append(
                _DomainRow(protein, reference, index + 1, *residues, extreme, *motion)
            )
        self._largest[rows] = np.fmax.reduce(angles[:, 1:], axis=1)
        chains, domains = np.divmod(np.arange(len(angles) * (len(extremes) - 1)), len(extremes) - 1)
        self._angles.append(
            (rows.start + chains, domains + 2, angles[:, 1:].ravel(), signed[:, 1:].ravel())
        )

    def _is_at_junction(
        self, start: int, analysis: Analysis, chain: Chains, columns: ColumnNumbering
    ) -> bool:
        """Whether two domains meet where the proteins of a fusion construct do."""
        row = start + analysis.reference
        junctions, accessions = self._chains["junctions"][row], self._chains["uniprot"][row]
        if junctions is None and accessions is not None and len(accessions) > 1:
            return True  # A fusion, and nothing says where.
        sequence, known = (
            chain.amino_acids.tobytes(),
            [] if junctions is None else junctions.to_list(),
        )
        positions = columns.positions([hinge.cut for hinge in analysis.domains.hinges]).tolist()
        return any(is_at_junction(at, sequence, chain.numbers, known) for at in positions)

    def _is_swapped(self, aligned: AlignedProtein, analysis: Analysis) -> bool:
        models = self._models[aligned.rows]

        @cache
        def surroundings(row: int) -> Surroundings:
            group, cell, neighbours = self._around.row(aligned.rows.start + row)

            def others() -> Coordinates:
                if not neighbours:
                    return np.empty((0, 3))
                return self._catalogue.gather(np.array(neighbours), coded=False).coordinates

            crystal = Crystal(group, tuple(cell)) if group else None
            return Surroundings(aligned.conformations[models == models[row]], crystal, others)

        pairs = [(analysis.reference, row) for row in analysis.angles.furthest.tolist()]
        pairs = [(min(pair), max(pair)) for pair in (analysis.domains.top_pair, *pairs)]
        return is_swapped(aligned.conformations, analysis.domains, pairs, surroundings)


def _frame(record: Any, rows: list[Any]) -> pl.DataFrame:
    """Records as a frame, with their fields' types even if there are none."""
    return pl.DataFrame(list(map(tuple, rows)), record.__annotations__, orient="row")

"""Matching and comparing chains that the user names, through the code that a screen runs."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from hingescreen.errors import InputError
from hingescreen.geometry.arrays import Coordinates, Integers
from hingescreen.geometry.local_structure import SSTable
from hingescreen.geometry.ss_table import load_table
from hingescreen.motion.pair_batches import MatchedPairs, fit_pairs
from hingescreen.motion.records import RIGID, VERDICTS, Criteria
from hingescreen.motion.residue_flexibility import flexibility_of
from hingescreen.sequence.batch import matched_rows, pack
from hingescreen.sequence.matching import METHODS, match_pairs
from hingescreen.settings import Settings
from hingescreen.stages.pair_checks import Prefilter, check_pairs
from hingescreen.structures.chain import Chain
from hingescreen.tables.pair_rows import Rows


@dataclass(frozen=True, eq=False)
class Match:
    """The residues that two chains have in common, in the order of the first chain.

    Attributes:
        a, b: Their C-alpha positions in Å, shape (n, 3): what ``rmsdh`` and ``find_hinges`` take.
        index_a, index_b: Their indices in each chain, so that ``chain.residue(index_a[cut])``
            names a hinge. ``index_b`` jumps back once for a circular permutant.

    >>> import hingescreen
    >>> a, b = (hingescreen.load_chain(f"example/{n}_A.pdb.gz") for n in ("1ldm", "6ldh"))
    >>> match = hingescreen.match_chains(a, b)
    >>> len(match), match.a.shape, b.residue(match.index_b[0])
    (329, (329, 3), '1')
    """

    a: Coordinates = field(repr=False)
    b: Coordinates = field(repr=False)
    index_a: Integers = field(repr=False)
    index_b: Integers = field(repr=False)

    def __len__(self) -> int:
        return len(self.index_a)


def match_chains(a: Chain, b: Chain, method: str = "sequence") -> Match:
    """Find which residue of one chain corresponds to which of the other.

    Args:
        a, b: Chains from ``load_chain`` or ``load_store``.
        method: ``sequence`` aligns their sequences, and ``shape`` their coordinates, at any
        identity. ``number`` pairs equal author's numbers, and ``order`` two chains of one length.

    Returns:
        The ``Match``, which is empty if nothing corresponds.

    >>> import hingescreen
    >>> a, b = (hingescreen.load_chain(f"example/adk_{n}.pdb.gz") for n in ("open", "closed"))
    >>> match = hingescreen.match_chains(a, b)
    >>> len(match), hingescreen.find_hinges(match.a, match.b).verdict
    (214, 'hinge')
    """
    if method not in (*METHODS, "shape"):
        raise InputError(f"method must be shape or one of {', '.join(METHODS)}, not {method!r}.")
    return _as_match(a, b, _matched(a, b, method, load_table())[0])


class ComparedPair:
    """Two chains, with the rows that a screen would give them if they were listed."""

    def __init__(self, a: Chain, b: Chain, settings: Settings) -> None:
        prefilter, self._criteria = Prefilter.of(settings), Criteria.of(settings, listed=True)
        pair, measures = _matched(a, b, settings["match"], prefilter.table)
        checks = {name: own.item() for name, own in check_pairs(*pair, prefilter)._asdict().items()}
        verdict = checks.pop("verdicts")
        self.match, self._chains = _as_match(a, b, pair), pair.chains
        self._known = measures | checks | {"verdict": VERDICTS[verdict]}
        self._out = fit_pairs(pair, self._criteria.rules, listed=True) if verdict == RIGID else None

    def rows(self, table: str, *, flexibility: bool) -> list[dict[str, Any]]:
        """A table's rows. The columns of f need scipy, which is slow to load, so are optional."""
        known = self._known if table == "pairs" else {}
        if self._out is None:
            return [known] if known else []
        f = flexibility_of(self._chains, self._out, self._criteria) if flexibility else None
        columns = Rows(self._chains, self._out, f).table(table)
        values = [own if isinstance(own, list) else own.tolist() for own in columns.values()]
        return [known | dict(zip(columns, row, strict=True)) for row in zip(*values, strict=True)]


def _matched(
    a: Chain, b: Chain, method: str, table: SSTable
) -> tuple[MatchedPairs, dict[str, float]]:
    """Two chains as a batch of one pair, and the columns of ``pairs`` that the method measures."""
    chains, first, second = pack([a, b]), np.array([0]), np.array([1])
    if method != "shape":
        return MatchedPairs(chains, first, second, match_pairs(chains, first, second, method)), {}
    from hingescreen.stages.pair_checks import match_listed

    alignments, measures = match_listed(chains, first, second, method, table)
    return MatchedPairs(chains, first, second, alignments), measures.row(0, named=True)


def _as_match(a: Chain, b: Chain, pair: MatchedPairs) -> Match:
    index_a, index_b, _ = matched_rows(pair.alignments.blocks, 0, 0)
    first, second = a.coordinates[index_a], b.coordinates[index_b]
    return Match(first.astype(np.float64), second.astype(np.float64), index_a, index_b)

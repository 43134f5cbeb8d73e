"""From the arrays of a compared batch to rows of the tables, in the authors' residue numbers."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import polars as pl
from numpy.typing import NDArray

from hingescreen.compare.outcomes import Outcomes
from hingescreen.geometry.motion import records
from hingescreen.prefilter.checks import Checks
from hingescreen.sequence.batch import Chains
from hingescreen.tables.columns import conform

_SUPPORTING_FRAGMENT = 20
_DECIMALS = 6
"""Far below what a structure resolves, and far above the rounding that differs between CPUs."""


def as_frames(
    chains: Chains, pairs: pl.DataFrame, checks: Checks, out: Outcomes, *, residues: bool = True
) -> dict[str, pl.DataFrame]:
    """The tables of a batch. ``pairs`` has the chains ``a`` and ``b``, and all else known."""
    batch = _Batch(chains, pairs, out)
    frames = {
        "pairs": _pairs(pairs, checks, out),
        "hinges": batch.hinges(),
        "domains": batch.domains(),
        "residues": batch.residues(out.counts[2] if residues else 0),
        "fragments": batch.fragments(),
    }
    rounded = pl.selectors.by_dtype(pl.Float64) - pl.selectors.matches("^p_value$")
    return {
        name: conform(frame, name, out.fits.rmsdh.shape[1]).with_columns(
            rounded.round(_DECIMALS) + 0.0
        )
        for name, frame in frames.items()
    }


def _pairs(pairs: pl.DataFrame, checks: Checks, out: Outcomes) -> pl.DataFrame:
    hinges, domains = out.hinge_keys[: out.counts[0], 0], out.domain_keys[: out.counts[1], 0]
    angles = np.zeros(len(pairs))
    np.maximum.at(angles, domains, out.domains["angle"][: out.counts[1]])
    columns = checks._asdict() | {
        "verdict": pl.Series(records.VERDICTS).gather(checks.verdicts),
        "score": np.nan_to_num(out.scores),
        "k": np.bincount(hinges, minlength=len(pairs)),
        "n_domains": np.bincount(domains, minlength=len(pairs)),
        "angle": np.where(checks.verdicts == records.HINGE, angles, np.nan),
        "noise": out.noise,
    }
    columns |= {f"rmsdh_{k}": values for k, values in enumerate(out.fits.rmsdh.T, 1)}
    fitted = pl.col("verdicts") <= records.RIGID
    frame = pairs.hstack(pl.DataFrame(columns))
    return frame.with_columns(pl.when(fitted).then(name) for name in ("score", "k", "n_domains"))


class _Batch:
    def __init__(self, chains: Chains, pairs: pl.DataFrame, out: Outcomes) -> None:
        self.out, self.names = out, pairs.select("pair", "chain_a", "chain_b")
        self.starts = [chains.offsets[pairs[side].to_numpy()] for side in "ab"]
        self.keys = out.residue_keys[:, : out.counts[2]]
        self.numbers = chains.numbers
        self.codes = chains.insertion_codes

    def hinges(self) -> pl.DataFrame:
        count = self.out.counts[0]
        pair, first, f, atoms, in_gap, n = self.out.hinge_keys[:count].T
        cut, kind, earliest, latest = (
            self.out.hinges[name][:count] for name in ("cut", "kind", "earliest", "latest")
        )
        rows_a, rows_b = self.keys[1], self.keys[2]
        columns = {
            "residue_a": self._labels(rows_a[first + cut]),
            "residue_b": self._labels(rows_b[first + cut]),
            "kind": pl.Series(records.KINDS).gather(kind),
            "cut": cut,
            "earliest_a": self._labels(rows_a[first + earliest]),
            "latest_a": self._labels(rows_a[first + latest]),
            "strength": self.out.hinges["strength"][:count],
            "in_gap": in_gap > 0,
            "f": f,
            "f_supports": f <= atoms * np.minimum(n, _SUPPORTING_FRAGMENT),
            "position_a": rows_a[first + cut] - self.starts[0][pair],
            "position_b": rows_b[first + cut] - self.starts[1][pair],
        }
        return self._rows(pair, columns)

    def domains(self) -> pl.DataFrame:
        count = self.out.counts[1]
        pair, domain = self.out.domain_keys[:count].T
        own = self.out.domains[:count]
        columns = {name: own[name] for name in ("rmsd", "angle", "shift")}
        columns["n_residues"] = own["size"]
        for p, x in enumerate("xyz"):
            columns |= {f"{v}_{x}": own[v][:, p] for v in ("axis", "point", "translation")}
            columns |= {f"rotation_{p + 1}{q + 1}": own["rotation"][:, p, q] for q in range(3)}
        return self._rows(pair, columns | {"domain": domain}).hstack(self._domain_ranges())

    def residues(self, count: int) -> pl.DataFrame:
        pair, rows_a, rows_b, domain, f = self.keys[:, :count]
        labels = self._labels(np.arange(len(self.numbers) if count else 0))
        columns = {
            "residue_a": labels.gather(rows_a),
            "residue_b": labels.gather(rows_b),
            "domain": domain,
            "deviation": self.out.deviations[:count].round(2),
            "f": f,
        }
        return self._rows(pair, columns).with_columns(pl.when(pl.col("domain") > 0).then("domain"))

    def fragments(self) -> pl.DataFrame:
        fits = self.out.fits
        pair, k, start, length, *ends = fits.fragments[: fits.used[0]].T
        columns = {
            "k": k,
            "start": start,
            "n_residues": length,
            "residues_a": self._spans(*ends[:2]),
            "residues_b": self._spans(*ends[2:]),
            "rmsd": fits.fragment_rmsds[: fits.used[0]],
        }
        return self._rows(pair, columns)

    def _domain_ranges(self) -> pl.DataFrame:
        """Each domain's runs of residues. A run carries on across unmatched residues."""
        pair, rows_a, rows_b, domain, _ = self.keys
        changes = (pair[1:] != pair[:-1]) | (domain[1:] != domain[:-1])
        edges = np.flatnonzero(np.r_[True, changes, True]) if len(pair) else np.zeros(1, np.int64)
        first, last = edges[:-1], edges[1:] - 1
        runs = {
            "pair": pair[first],
            "domain": domain[first],
            "residues_a": self._spans(rows_a[first], rows_a[last]),
            "residues_b": self._spans(rows_b[first], rows_b[last]),
        }
        held = pl.DataFrame(runs).filter(pl.col("domain") > 0)
        joined = held.group_by("pair", "domain").agg(pl.all().str.join(","))
        return joined.sort("pair", "domain").drop("pair", "domain")

    def _rows(self, pair: NDArray[Any], columns: Mapping[str, Any]) -> pl.DataFrame:
        return self.names[pair].hstack(pl.DataFrame(dict(columns)))

    def _spans(self, first: NDArray[Any], last: NDArray[Any]) -> pl.Series:
        return self._labels(first) + ".." + self._labels(last)

    def _labels(self, rows: NDArray[Any]) -> pl.Series:
        return pl.Series(self.numbers[rows]).cast(pl.String) + _CODES.gather(self.codes[rows])


_CODES = pl.Series([chr(code).strip() for code in range(256)])

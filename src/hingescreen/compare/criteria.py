"""The settings of the comparison, in the form that its kernels take."""

from dataclasses import dataclass

from hingescreen.geometry.local_structure import SSTable
from hingescreen.geometry.motion.records import HINGE_RULES, Rules
from hingescreen.prefilter.ss_table import load_table
from hingescreen.settings import Settings


@dataclass(frozen=True)
class Criteria:
    table: SSTable
    ss_threshold: float | None
    """None switches the prefilter off."""
    min_matched: int
    rules: Rules
    sigma: float
    gamma: float
    backbone: bool
    listed: bool
    """Whether the user named the pairs, so that rigid ones are fitted too, with fragments."""

    @classmethod
    def of(cls, settings: Settings, *, listed: bool) -> "Criteria":
        table = load_table(settings["ss_table"])
        threshold = settings["ss_threshold"]
        filtering = settings["prefilter"] and settings["match"] != "shape"
        rules = Rules(
            HINGE_RULES.index(settings["hinge_rule"]),
            settings["max_hinges"],
            float(settings["rigid_rmsd"]),
            float(settings["min_angle"]),
            settings["min_domain_size"],
            float(settings["fragment_rmsd"]),
            float(settings["bic_sigma"]),
        )
        return cls(
            table=table,
            ss_threshold=(table.threshold if threshold is None else threshold)
            if filtering
            else None,
            min_matched=settings["min_matched"],
            rules=rules,
            sigma=settings["sigma"],
            gamma=settings["gamma"],
            backbone=settings["flexibility_atoms"] == "backbone",
            listed=listed,
        )

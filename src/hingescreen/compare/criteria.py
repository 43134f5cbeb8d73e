"""The settings of the comparison, in the form that its kernels take."""

from dataclasses import dataclass

from hingescreen.geometry.motion.records import HINGE_RULES, Rules
from hingescreen.settings import Settings


@dataclass(frozen=True)
class Criteria:
    rules: Rules
    sigma: float
    gamma: float
    backbone: bool
    listed: bool
    """Whether the user named the pairs, so that rigid ones are fitted too, with fragments."""

    @classmethod
    def of(cls, settings: Settings, *, listed: bool) -> "Criteria":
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
            rules=rules,
            sigma=settings["sigma"],
            gamma=settings["gamma"],
            backbone=settings["flexibility_atoms"] == "backbone",
            listed=listed,
        )

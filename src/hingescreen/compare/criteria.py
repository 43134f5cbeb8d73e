"""The settings of the comparison, in the form that its kernels take."""

from dataclasses import dataclass

from hingescreen.geometry.motion.records import Rules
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
        return cls(
            rules=Rules.of(settings),
            sigma=settings["sigma"],
            gamma=settings["gamma"],
            backbone=settings["flexibility_atoms"] == "backbone",
            listed=listed,
        )

"""Screen protein structures for hinge motions. ``docs/python.md`` introduces these names."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

__version__ = "0.1.0"

if TYPE_CHECKING:
    from hingescreen.errors import HingescreenError
    from hingescreen.geometry.fitting import HingeFit, rmsdh
    from hingescreen.geometry.flexible_fragments import flexibility
    from hingescreen.geometry.local_structure import SSTable
    from hingescreen.geometry.motion.finding import Domain, Hinge, Motion, find_hinges
    from hingescreen.screen.one_pair import Match, match_chains
    from hingescreen.screen.results import read_results
    from hingescreen.screen.ss_table import load_table, similarity
    from hingescreen.structures.chain import Chain
    from hingescreen.structures.loading import load_chain, load_store

__all__ = [
    "Chain",
    "Domain",
    "Hinge",
    "HingeFit",
    "HingescreenError",
    "Match",
    "Motion",
    "SSTable",
    "find_hinges",
    "flexibility",
    "load_chain",
    "load_store",
    "load_table",
    "match_chains",
    "read_results",
    "rmsdh",
    "similarity",
]

# Loaded on first use, so that `hingescreen --help` and light jobs need not import the compiler.
_HOMES = {
    "errors": ["HingescreenError"],
    "geometry.fitting": ["HingeFit", "rmsdh"],
    "geometry.flexible_fragments": ["flexibility"],
    "geometry.local_structure": ["SSTable"],
    "geometry.motion.finding": ["Domain", "Hinge", "Motion", "find_hinges"],
    "screen.one_pair": ["Match", "match_chains"],
    "screen.results": ["read_results"],
    "screen.ss_table": ["load_table", "similarity"],
    "structures.chain": ["Chain"],
    "structures.loading": ["load_chain", "load_store"],
}


def __getattr__(name: str) -> Any:
    for home, names in _HOMES.items():
        if name in names:
            globals()[name] = getattr(import_module(f"hingescreen.{home}"), name)
            return globals()[name]
    raise AttributeError(f"module 'hingescreen' has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__

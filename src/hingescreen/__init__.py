"""Screen protein structures for hinge motions. ``docs/python.md`` introduces these names."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from hingescreen.release import VERSION

__version__ = VERSION

if TYPE_CHECKING:
    from hingescreen.compare.one_pair import Match, match_chains
    from hingescreen.errors import HingescreenError
    from hingescreen.geometry.ensemble.finding import Ensemble, find_states
    from hingescreen.geometry.flexible_fragments import flexibility
    from hingescreen.geometry.local_structure import SSTable
    from hingescreen.geometry.motion.finding import Domain, Hinge, Motion, find_hinges
    from hingescreen.geometry.rmsdh.fitting import HingeFit, rmsdh
    from hingescreen.inputs.loading import load_chain
    from hingescreen.prefilter.ss_table import load_table, similarity
    from hingescreen.store.files import load_store
    from hingescreen.structures.chain import Chain
    from hingescreen.tables.results import read_results

__all__ = [
    "Chain",
    "Domain",
    "Ensemble",
    "Hinge",
    "HingeFit",
    "HingescreenError",
    "Match",
    "Motion",
    "SSTable",
    "find_hinges",
    "find_states",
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
    "geometry.rmsdh.fitting": ["HingeFit", "rmsdh"],
    "geometry.ensemble.finding": ["Ensemble", "find_states"],
    "geometry.flexible_fragments": ["flexibility"],
    "geometry.local_structure": ["SSTable"],
    "geometry.motion.finding": ["Domain", "Hinge", "Motion", "find_hinges"],
    "compare.one_pair": ["Match", "match_chains"],
    "tables.results": ["read_results"],
    "prefilter.ss_table": ["load_table", "similarity"],
    "structures.chain": ["Chain"],
    "inputs.loading": ["load_chain"],
    "store.files": ["load_store"],
}


def __getattr__(name: str) -> Any:
    for home, names in _HOMES.items():
        if name in names:
            globals()[name] = getattr(import_module(f"hingescreen.{home}"), name)
            return globals()[name]
    raise AttributeError(f"module 'hingescreen' has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__

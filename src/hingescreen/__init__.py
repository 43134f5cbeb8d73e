"""Screen protein structures for hinge motions and conformational states.

The names below are the public interface, which ``docs/python.md`` introduces.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from hingescreen.release import VERSION

__version__ = VERSION

if TYPE_CHECKING:
    from hingescreen.errors import HingescreenError
    from hingescreen.geometry.flexibility import flexibility
    from hingescreen.geometry.local_structure import SSTable
    from hingescreen.geometry.rmsdh.hinge_fit import HingeFit, rmsdh
    from hingescreen.geometry.ss_table import load_table, similarity
    from hingescreen.inputs.chain_loading import load_chain
    from hingescreen.motion.pair_motion import Domain, Hinge, Motion, find_hinges
    from hingescreen.stages.classify import classify
    from hingescreen.stages.single_pair import Match, match_chains
    from hingescreen.states.ensemble import Ensemble, find_states
    from hingescreen.store.chain_files import load_store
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
    "classify",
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

# Imported on first use, so that `hingescreen --help` and light jobs do not pay for numba or polars.
_EXPORTS_BY_MODULE = {
    "errors": ["HingescreenError"],
    "geometry.rmsdh.hinge_fit": ["HingeFit", "rmsdh"],
    "states.ensemble": ["Ensemble", "find_states"],
    "geometry.flexibility": ["flexibility"],
    "geometry.local_structure": ["SSTable"],
    "motion.pair_motion": ["Domain", "Hinge", "Motion", "find_hinges"],
    "stages.single_pair": ["Match", "match_chains"],
    "stages.classify": ["classify"],
    "tables.results": ["read_results"],
    "geometry.ss_table": ["load_table", "similarity"],
    "structures.chain": ["Chain"],
    "inputs.chain_loading": ["load_chain"],
    "store.chain_files": ["load_store"],
}


def __getattr__(name: str) -> Any:
    for module, names in _EXPORTS_BY_MODULE.items():
        if name in names:
            globals()[name] = getattr(import_module(f"hingescreen.{module}"), name)
            return globals()[name]
    raise AttributeError(f"module 'hingescreen' has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__

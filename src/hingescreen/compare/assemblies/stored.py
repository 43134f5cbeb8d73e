"""The motion behind a row of ``assembly_pairs``, with its coordinates, for drawing."""

from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

from hingescreen.compare.assemblies.building import BuiltAssembly, build_assembly, usable_chains
from hingescreen.compare.assemblies.motion import AssemblyMotion, compare_assemblies
from hingescreen.errors import InputError
from hingescreen.settings import Settings
from hingescreen.store.files import read_store
from hingescreen.store.parquet import read_frame
from hingescreen.structures.names import chain_name


def stored_motions(
    rows: Sequence[Mapping[str, Any]], store: Iterable[Path], settings: Settings
) -> list[AssemblyMotion]:
    """Compare again, from the chain store, the assemblies that rows of ``assembly_pairs`` name.

    ``store`` is the run's files ``store/chains-*.parquet``, and ``settings`` are the run's, with
    which the answer is the row's. Each file is read at most once, so ask for all rows together.

    An ``AssemblyMotion`` has, for each matched residue i:

    - ``a.points[i]`` and ``b.points[i]``, its C-alpha position in each built assembly.
      ``superposition()`` lays b on a by the fixed body.
    - ``a.copies[chains[i]]``, its ``Copy``: a ``name`` such as ``A#2``, the ``chain`` as read,
      and the ``operator`` by id and as a 3 × 4 ``matrix``. The same holds for b.
    - ``a.residues[i]``, its index in that chain, which ``chain.residue`` turns into a number.
    - ``labels[i]``, its place in ``bodies``, or -1. That is the table's ``body`` less 1.

    ``bodies`` has the fields ``angle``, ``shift``, ``axis`` and ``point``, in the frame of a.
    ``a.unmatched`` and ``b.unmatched`` are the copies that only one of the two has.
    """
    sides = [[(row[f"entry_{x}"], row[f"assembly_{x}"]) for x in "ab"] for row in rows]
    wanted = {key for pair in sides for key in pair}
    built = _build(wanted, store, settings)
    for entry, name in sorted(wanted - built.keys(), key=str):
        raise InputError(
            f"The chain store has no assembly {name} of {entry}. Run with --assemblies."
        )
    return [compare_assemblies(built[a], built[b], settings) for a, b in sides]


def _build(
    wanted: set[tuple[str, str]], store: Iterable[Path], settings: Settings
) -> dict[tuple[str, str], BuiltAssembly]:
    entries, built = {entry for entry, _ in wanted}, {}
    for path in store if wanted else ():
        models = read_frame(path, ["entry", "model"]).unique().rows()
        if not (here := {e for e, model in models if chain_name(e, None, model) in entries}):
            continue
        files, chains = read_store(path)
        recipes = {file.entry: file.assemblies or [] for file in files}
        for name, own in usable_chains([c for c in chains if c.entry in here], settings).items():
            for recipe in recipes[own[0].entry] if own else ():
                if (name, recipe.id) in wanted:
                    built[name, recipe.id] = build_assembly(name, recipe, own)
    return built

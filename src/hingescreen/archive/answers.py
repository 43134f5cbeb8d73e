"""What the archives last said of an id, where its file alone cannot tell.

That is an accession's models, or that there is no such entry. Each answer is a hidden file in the
cache, so that a later run gives the same tables without a network.
"""

from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from hingescreen import atomic
from hingescreen.archive.alphafold import Model
from hingescreen.archive.cache import folder_of
from hingescreen.structures.sources import Skip

_FORMAT_VERSION = 1


class Answer(NamedTuple):
    models: tuple[Model, ...] = ()
    skip: Skip | None = None


def recall(asked: str, cache: Path) -> Answer:
    """The last answer. It is empty if there is none that this release can read."""
    with suppress(OSError, ValueError, TypeError, KeyError):
        stored = atomic.read_json(_path(asked, cache))
        if stored["version"] == _FORMAT_VERSION:
            skip = Skip(asked, **stored["skip"]) if stored["skip"] else None
            return Answer(tuple(Model(**model) for model in stored["models"]), skip)
    return Answer()


def remember(asked: str, cache: Path, answer: Answer) -> None:
    skip = answer.skip and {"reason": answer.skip.reason, "detail": answer.skip.detail}
    models = [model._asdict() for model in answer.models]
    with suppress(OSError):  # A cache may be read-only.
        if skip or models:
            stored = {"version": _FORMAT_VERSION, "models": models, "skip": skip}
            atomic.write_json(_path(asked, cache), stored)
        else:
            _path(asked, cache).unlink()


def _path(asked: str, cache: Path) -> Path:
    return folder_of(asked, cache) / f".{asked}.answer"

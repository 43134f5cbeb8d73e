"""Where tests find real structures."""

from functools import cache
from pathlib import Path

import pytest

import hingescreen

ROOT = Path(__file__).resolve().parents[1]
EXAMPLE = ROOT / "example"
SHARED = ROOT.parent / "shared" / "data"

needs_shared = pytest.mark.skipif(not SHARED.is_dir(), reason="../shared/data is absent")


@cache
def example_chain(name):
    return hingescreen.load_chain(name, structures=EXAMPLE)


def example_points(name):
    return example_chain(name).coordinates.astype(float)
